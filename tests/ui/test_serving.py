"""`panel serve dashboard` as a lecturer would put it online, with everything on loopback."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.xdist_group("browser")

ROOT = Path(__file__).parents[2]
PANEL = ("panel", "serve", "--address", "localhost")
# The dashboard with a button whose callback raises, on a server that says when a page has gone.
FAULTY = """
import panel as pn
pn.widgets.Button(label="Fail", on_click=lambda event: pn.state.curdoc.add_next_tick_callback(
    lambda: 1 / 0), styles={"position": "fixed", "top": "0", "right": "0", "z-index": "99"}
).servable(location=False)
pn.state.on_session_destroyed(lambda context: print("A page has gone", flush=True))
"""
NGINX = """
daemon off; master_process off; pid nginx.pid; error_log stderr; events {{}}
http {{
  access_log off;
  client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .;
  scgi_temp_path .;
  server {{ listen 127.0.0.1:{port}; {location} }}
}}"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def has_an_upload_box(page):
    page.get_by_role("tab", name="Data").click()
    expect(page.locator("input[type=file]")).to_be_attached()


@pytest.mark.journeys
def test_a_failure_on_one_page_leaves_later_pages_whole(serve, visit, browser, tmp_path):
    shutil.copytree(ROOT / "dashboard", app := tmp_path / "dashboard")
    (app / "main.py").write_text((app / "main.py").read_text() + FAULTY)
    expiry = "--unused-session-lifetime", 2000, "--check-unused-sessions", 200
    with serve(app, "--port", 0, *expiry, command=PANEL) as server:
        page = visit("n=50&T=3&step=²&bokeh-x=%ff", server)
        expect(page.locator(".notice")).to_contain_text("step=² in the link was ignored")
        assert not server.errors()
        later = visit("model=cev&gamma=1e12&rows=1-5", server)  # whose run overflows
        expect(later.locator(".notice")).to_contain_text("The link's settings were ignored")
        later.until(lambda: "cev" not in later.url)
        page.get_by_role("button", name="Fail", exact=True).click()
        later.until(lambda: "ZeroDivisionError" in server.log.read_text())
        gone = server.log.read_text().count("A page has gone")
        page.close()
        later.until(lambda: server.log.read_text().count("A page has gone") > gone)
        server.errors()  # the overflow and the division by zero
        has_an_upload_box(later)


@contextmanager
def proxy(port, upstream, folder):
    """nginx with the manual's own `location` block, in front of the port `upstream`."""
    if not (nginx := shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("nginx is not installed")
    manual = (ROOT / "docs" / "dashboard.md").read_text(encoding="utf-8")
    location = re.search(r"```nginx\n(.*?)```", manual, re.DOTALL)[1].replace("5006", str(upstream))
    (folder / "nginx.conf").write_text(NGINX.format(port=port, location=location))
    with subprocess.Popen([nginx, "-e", "stderr", "-p", folder, "-c", "nginx.conf"]) as process:
        try:
            while not (folder / "nginx.pid").exists():  # which it writes once it is listening
                assert process.poll() is None
                time.sleep(0.05)
            yield
        finally:
            process.terminate()


@pytest.mark.journeys
@pytest.mark.skipif(sys.platform == "win32", reason="--num-procs forks")
def test_a_class_logs_in_through_a_proxy_to_two_processes_under_a_prefix(serve, visit, tmp_path):
    """`visit` fails the test if a page, the login page included, asks anything of another host."""
    port, upstream = free_port(), free_port()
    flags = f"""--port {upstream} --prefix pspf --num-procs 2 --use-xheaders
        --allow-websocket-origin localhost:{port} --basic-auth sesame --cookie-secret {"x" * 40}"""
    with (
        ExitStack() as last,
        proxy(port, upstream, tmp_path),
        serve("dashboard", *flags.split(), command=PANEL) as server,
    ):
        while len(forks := re.findall(r"process id: (\d+)", server.log.read_text())) < 2:
            assert server.process.poll() is None
            time.sleep(0.05)
        for fork in forks:  # they outlive their parent, which until then would start them again
            last.callback(psutil.Process(int(fork)).kill)
        server.url = f"http://localhost:{port}/pspf/dashboard"
        page = visit("n=50&T=5&step=2", server, wait=False)
        for password in "wrong", "sesame":
            assert urlsplit(page.url).path == "/pspf/login"
            page.wait_for_function("() => [...document.images].every(image => image.naturalWidth)")
            page.get_by_placeholder("username").fill("student")
            page.get_by_placeholder("password").fill(password)
            with page.expect_navigation():
                page.get_by_role("button", name="Login").click()
        expect(page.locator(".sentence")).to_contain_text(re.compile(r"Step 2\b.* of 50 "))
        page.keyboard.press("ArrowRight")
        expect(page).to_have_url(f"{server.url}?n=50&T=5&step=3")

        has_an_upload_box(page)
        rows = "\n".join(f"{t % 7},{'a note ' * 9000}" for t in range(20))  # over nginx's own 1 MB
        file = {"name": "mine.csv", "mimeType": "text/csv", "buffer": f"y,note\n{rows}".encode()}
        page.locator("input[type=file]").set_input_files(file)
        expect(page.get_by_role("heading", name="mine.csv")).to_be_visible()

        page.goto(f"http://localhost:{port}/pspf/logout")
        page.goto(server.url)
        assert urlsplit(page.url).path == "/pspf/login"
