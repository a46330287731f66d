"""Install pspf from a wheel or a git URL in a new environment, and use it outside the checkout."""

import re
import shutil
import subprocess
import sys
import tempfile
import threading
import venv
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

LOAD_DATA = "import pspf; assert (len(pspf.data.nile()), len(pspf.data.tbill())) == (100, 203)"


def check_page(link: str) -> None:
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(link)
        expect(page.locator(".sentence")).to_contain_text("SIR", timeout=180_000)


def main(source: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        scripts = Path(folder, "bin")
        subprocess.run([scripts / "pip", "install", "-q", source], check=True)
        subprocess.run([scripts / "python", "-c", LOAD_DATA], cwd=folder, check=True)
        command = [scripts / "pspf", "dashboard", "--model", "cev", "--port", "0", "--no-browser"]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
            deadline = threading.Timer(300, server.kill)
            deadline.start()
            try:
                link = re.search(r"http://\S+", server.stdout.readline())
                assert link, "pspf dashboard printed no link"
                check_page(link[0])
            finally:
                deadline.cancel()
                server.kill()
    print(f"{Path(source).name} installs, loads its data and serves the dashboard.")


if __name__ == "__main__":
    main(sys.argv[1])
