"""Retake the screenshots from a running dashboard: python docs/images/retake.py [address]"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

#: Each picture's link, the buttons to press, and the text to wait for.
PICTURES = {
    "step": ("", [], "particles count"),
    "lessons": ("tab=Lessons", ["1. Why SIR collapses"], "All lessons"),
    "compare": ("tab=Compare", ["When does SIR break down?"], "Done: 700"),
    "estimate": ("tab=Estimate", ["The flow of the Nile"], "Done in"),
    "data": ("tab=Data&model=cev&rows=45-203", [], "Steps to filter"),
}

with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    for name, (query, buttons, text) in PICTURES.items():
        size = {"width": 1440, "height": 900} if name == "step" else {"width": 1280, "height": 720}
        page = browser.new_page(viewport=size, device_scale_factor=1 if name == "step" else 0.75)
        page.goto(f"{sys.argv[1] if sys.argv[1:] else 'http://localhost:5006/'}?{query}")
        for button in buttons:
            page.get_by_role("button", name=button, exact=True).click()
        page.get_by_text(text).wait_for(timeout=300_000)
        page.mouse.move(0, 0)
        page.wait_for_timeout(2000)
        page.screenshot(path=Path(__file__).with_name(f"{name}.png"))
        page.close()
