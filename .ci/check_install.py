"""Install pspf in a new environment of the newest Python here, and use it as a newcomer would.

Any error in the browser's console or in the server's log fails the check.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

ROOT = Path(__file__).resolve().parents[1]
PATIENCE = 240  # seconds; the first run compiles
LOAD_DATA = "from pspf.data import *; assert len(nile()) and len(tbill()) and len(influenza())"


def newest_python() -> str:
    """Among this one, those on the PATH and pyenv's."""
    pyenv = Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser()
    named = filter(None, (shutil.which(f"python3.{minor}") for minor in range(11, 30)))
    found = {}
    for python in sys.executable, *named, *map(str, pyenv.glob("versions/3.*/bin/python")):
        code = "import ensurepip, sys; print(sys.hexversion)"
        asked = subprocess.run([python, "-c", code], capture_output=True)
        if not asked.returncode:  # pyenv puts names on the PATH that do not run
            found[python] = int(asked.stdout)
    return max(found, key=found.__getitem__)


@contextmanager
def visit(command: list, folder: Path) -> Iterator[Page]:
    """The page that a command serves."""
    log, faults = folder / "log", []
    with log.open("w") as file, sync_playwright() as playwright:
        server = subprocess.Popen([*command, "--port", "0"], cwd=folder, stdout=file, stderr=file)
        try:
            deadline = time.monotonic() + PATIENCE
            while not (link := re.search(r"http://localhost:\d+/\w*", log.read_text())):
                assert server.poll() is None and time.monotonic() < deadline, "no link was printed"
                time.sleep(0.1)
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.set_default_timeout(PATIENCE * 1000)
            page.on("pageerror", lambda error: faults.append(str(error)))
            page.on("console", lambda said: said.type == "error" and faults.append(said.text))
            page.goto(f"{link[0]}?n=200&step=1")
            yield page
            assert not faults and not re.search("(?i)error|warning|traceback", log.read_text())
        except Exception:
            print("The console:", *faults, "The server:", log.read_text(), sep="\n")
            raise
        finally:
            server.kill()
            server.wait()


def step(page: Page) -> None:
    sentence = page.locator(".sentence")
    expect(sentence).to_contain_text("SIR")
    for number in 2, 3, 4:
        before = sentence.inner_text()
        page.keyboard.press("ArrowRight")
        expect(page).to_have_url(re.compile(rf"step={number}\b"))
        expect(sentence).not_to_have_text(before, use_inner_text=True)


def compare_and_fit(page: Page) -> None:
    page.get_by_role("tab", name="Compare").click()
    page.get_by_label("Replications").fill("4")
    page.get_by_label("Replications").press("Enter")
    for tab, button in ("Compare", "Run"), ("Estimate", "Fit"):
        page.get_by_role("tab", name=tab).click()
        page.get_by_role("button", name=button, exact=True).click()
        expect(page.locator(".job:visible")).to_contain_text("Done")


def use(scripts: Path, folder: Path) -> None:
    """Run the README's command, and `pspf dashboard` on a file if NIBOR is at hand."""
    expect.set_options(timeout=PATIENCE * 1000)
    subprocess.run([scripts / "python", "-c", LOAD_DATA], cwd=folder, check=True)
    data = Path(path).resolve() if (path := os.environ.get("PSPF_NIBOR")) else "tbill"
    for command in (
        [scripts / "panel", "serve", ROOT / "dashboard"],
        [scripts / "pspf", "dashboard", "--no-browser", "--model", "cev", "--data", data],
    ):
        with visit(command, folder) as page:
            step(page)
            compare_and_fit(page)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", help="a wheel, or a git URL")
    parser.add_argument("--python", help="another interpreter than the newest")
    options = parser.parse_args()
    python = options.python or newest_python()
    with tempfile.TemporaryDirectory() as home:
        subprocess.run([python, "-m", "venv", home], check=True)
        subprocess.run([Path(home, "bin", "pip"), "install", "-q", options.source], check=True)
        use(Path(home, "bin"), Path(home))
    print(f"With {python}, {Path(options.source).name} installs, steps, compares and fits.")
