"""A class on one dashboard server, on loopback: its response times and its memory.

    python benchmarks/classroom.py [lecture] [lab] [dragging] [pages] [limits]

Each part starts a server of its own; `pages` and `limits` are slow, and run only if named. A
visitor loads the page, opens the websocket and sends what a browser would, but draws nothing.
Memory is the resident size of the server and its workers.
"""

import asyncio
import json
import random
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial
from typing import Any
from urllib.parse import parse_qsl

import numpy as np
import psutil
from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

from pspf.ui.jobs import runner as job
from pspf.ui.state import limits
from pspf.ui.tabs import TABS

SECONDS, PAGES, PATIENCE, BEAT = 20, 20, 900, 3


class Visitor:
    """One page. `models` mirrors the attributes of everything on it, by id."""

    def __init__(self) -> None:
        self.models: dict[str, dict[str, Any]] = {}
        self.errors: list[str] = []
        self.heard, self.at, self._sent, self._answered = 0.0, 0, 0, 0
        self.run: dict[str, Any] = {}
        self.frames: set[int] = set()
        self._asking = False
        self._news = asyncio.Event()

    async def open(self, url: str, query: str = "") -> "Visitor":
        page = await AsyncHTTPClient().fetch(f"{url}?{query}", request_timeout=PATIENCE)
        token = re.search(r'"token":\s*"([^"]+)"', page.body.decode())[1]
        request = HTTPRequest(f"ws{url[4:]}ws", headers={"Origin": url.rstrip("/")})
        self._socket = await websocket_connect(
            request, subprotocols=["bokeh", token], max_message_size=2**28
        )
        self._socket.protocol.set_nodelay(True)  # as in a browser
        self._listener = asyncio.create_task(self._listen())
        await self.until(lambda: self.heard)
        self._send("PULL-DOC-REQ", {})
        await self.until(lambda: self.models)
        self._fire("document_ready")
        await self.until(lambda: self.run.get("id") or self.says("This fails"))
        assert self.run.get("id"), "the setting was refused"
        self._beating = asyncio.create_task(self._beat(f"{url}static/js/bokeh.min.js"))
        return self

    def close(self) -> None:
        self._listener.cancel()
        self._beating.cancel()
        self._socket.close()

    @property
    def link(self) -> dict[str, str]:
        """What the address bar would say, which is the setting that is drawn."""
        return dict(parse_qsl(self.find(kind="Address").get("query") or ""), step=str(self.at))

    def find(self, **wanted: Any) -> dict[str, Any]:
        return next((m for m in self.models.values() if wanted.items() <= m.items()), {})

    def says(self, words: str) -> bool:
        return any(words in str(model.get("text")) for model in self.models.values())

    def set(self, model: dict[str, Any], value: Any, attr: str = "value") -> None:
        self._patch(kind="ModelChanged", model={"id": model["id"]}, attr=attr, new=value)

    def type(self, label: str, value: float) -> None:
        self.set(self.find(title=label), str(value))

    def open_tab(self, name: str) -> None:
        self.set(self.find(labels=list(TABS)), list(TABS).index(name), "active")

    def tell(self, model: dict[str, Any], data: Any) -> None:
        """Send a message from the widget whose attributes are `model`."""
        widget = next(m for m in self.models.values() if _id(m.get("data")) == model["id"])
        self._fire("data_event", [["model", {"id": widget["id"]}], ["data", _encoded(data)]])

    def go(self, to: int) -> None:
        self.at = to
        self.tell(self.find(kind="Player"), {"step": to})
        self._fetch()

    async def step(self, to: int) -> tuple[float, float]:
        """The seconds until that step's frame is here, and until the server confirms the step."""
        started = time.perf_counter()
        self.go(to)
        sent = self._sent
        await self.until(lambda: to in self.frames)
        shown = time.perf_counter() - started
        await self.until(lambda: self._answered >= sent)
        return shown, time.perf_counter() - started

    async def start(self, tab: str, button: str, replications: int) -> None:
        self.open_tab(tab)
        await self.until(lambda: self.find(label=button))
        self.set(self.find(title="Replications"), replications)
        self._fire("button_click", [["model", {"id": self.find(label=button)["id"]}]])

    async def _beat(self, file: str) -> None:
        """Ask whether the server is there, as pspf/ui/kit/js/connection.js does."""
        while True:
            await asyncio.sleep(BEAT)
            await AsyncHTTPClient().fetch(file, method="HEAD", request_timeout=PATIENCE)

    def _fetch(self) -> None:
        """Ask for the frames around the step, as pspf/ui/kit/js/store.js does if not hurried."""
        if self._asking or not self.run.get("id"):
            return
        at, reach = self.at, self.run["reach"]
        behind, ahead = map(min, reach, (1, 5))
        near = range(max(at - behind, 1), min(at + ahead, self.run["steps"]) + 1)
        steps = sorted(set(near) - self.frames, key=lambda step: (abs(step - at), -step))
        if len(steps) >= 4 or (steps and abs(steps[0] - at) <= 2):
            self._asking, steps = True, steps[: 12 if at in self.frames else 1]
            request = {"id": self.run["id"], "ticket": 1, "steps": steps}
            self.tell(self.find(kind="Player"), {"request": request})

    async def until(self, condition: Callable[[], Any]) -> None:
        async with asyncio.timeout(PATIENCE):
            while not condition():
                assert not self.errors, self.errors
                self._news.clear()
                await self._news.wait()

    def _fire(self, name: str, entries: Any = ()) -> None:
        event = {"type": "event", "name": name, "values": {"type": "map", "entries": entries}}
        self._patch(kind="MessageSent", msg_type="bokeh_event", msg_data=event)

    def _patch(self, **event: Any) -> None:
        self._send("PATCH-DOC", {"events": [event]})

    def _send(self, kind: str, content: dict[str, Any]) -> None:
        self._sent += 1
        for part in {"msgid": str(self._sent), "msgtype": kind}, {}, content:
            self._socket.write_message(json.dumps(part))

    async def _listen(self) -> None:
        read = self._socket.read_message
        while (first := await read()) is not None:
            header, _, text = json.loads(first), await read(), await read()
            for _ in range(2 * header.get("num_buffers", 0)):
                await read()
            if header["msgtype"] == "ERROR":
                self.errors.append(text)
            json.loads(text, object_hook=self._mirror)
            self._answered = max(self._answered, int(header.get("reqid") or 0))
            self._fetch()
            if header["msgtype"] != "OK":
                self.heard = time.perf_counter()
            self._news.set()
        self.errors.append("the server closed the connection")
        self._news.set()

    def _mirror(self, part: dict[str, Any]) -> dict[str, Any]:
        if part.get("type") == "object" and "id" in part:
            names = {"id": part["id"], "kind": part["name"].rstrip("0123456789")}
            self.models.setdefault(part["id"], {}).update(part.get("attributes", {}) | names)
            self._load(part.get("attributes", {}).get("run"))
        elif part.get("kind") == "ModelChanged":
            self.models.setdefault(part["model"]["id"], {})[part["attr"]] = part["new"]
            self._load(part["attr"] == "run" and part["new"])
        elif part.get("type") == "map":
            entries = dict(part.get("entries", []))
            if "frames" in entries and entries["id"] == self.run["id"]:
                self.frames |= {int(re.search(r'"step":(\d+)', f)[1]) for f in entries["frames"]}
                self._asking = False
        return part

    def _load(self, run: str | None) -> None:
        if run:
            self.run = json.loads(run)
            self.at = self.run["frame"]["step"]
            self.frames, self._asking = {self.at}, False


def _id(reference: Any) -> str | None:
    return reference.get("id") if isinstance(reference, dict) else None


def _encoded(data: Any) -> Any:
    if isinstance(data, dict):
        return {"type": "map", "entries": [[key, _encoded(value)] for key, value in data.items()]}
    return data


@asynccontextmanager
async def server() -> AsyncIterator[tuple[str, Callable[[], float]]]:
    """A server that has had one visitor, and its megabytes. Anything in its log is an error."""
    command = [sys.executable, "-m", "pspf", "dashboard", "--no-browser", "--port", "0"]
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):

        def megabytes() -> float:
            main = psutil.Process(process.pid)
            sizes = (p.as_dict(["memory_info"])["memory_info"] for p in [main, *main.children()])
            return sum(size.rss for size in sizes if size) / 1e6

        try:
            url = re.search(r"http\S+", process.stdout.readline())[0]
            (await Visitor().open(url)).close()
            yield url, megabytes
            log.seek(0)
            assert not (logged := log.read()), logged
        finally:
            process.kill()


def report(what: str, value: float) -> None:
    print(f"| {what} | {value:,.0f} |", flush=True)


async def stepping(who: str, queries: list[str]) -> None:
    """Everyone steps once a second. They all begin within one second, with few frames at hand."""
    async with server() as (url, megabytes):
        began, [process] = time.monotonic(), psutil.Process().children()
        before = sum(process.cpu_times()[:2])
        visitors = [await Visitor().open(url, f"step=1&{query}") for query in queries]
        report(f"{who}: to open a page (ms)", 1000 * (time.monotonic() - began) / len(queries))
        spent = 1000 * (sum(process.cpu_times()[:2]) - before) / len(queries)
        report(f"{who}: the server's processor time for a page (ms)", spent)

        async def steps(visitor: Visitor, delay: float) -> list[np.ndarray]:
            start, times = time.monotonic() + delay, []
            for second in range(SECONDS):
                await asyncio.sleep(start + second - time.monotonic())
                late = time.monotonic() - start - second  # a slow answer holds up the next click
                times.append(np.add(late, await visitor.step(second + 2)))
            return times

        rng = random.Random(0)
        before = sum(process.cpu_times()[:2])
        times = 1000 * np.array(await asyncio.gather(*(steps(v, rng.random()) for v in visitors)))
        assert not any(visitor.errors for visitor in visitors)
        for what, own in zip(
            ("the frame is there", "the server has followed"), times.T, strict=True
        ):
            report(f"{who}: until {what}, median (ms)", np.median(own))
            report(f"{who}: until {what}, 95th percentile (ms)", np.quantile(own, 0.95))
        spent = 1000 * (sum(process.cpu_times()[:2]) - before) / (len(visitors) * SECONDS)
        report(f"{who}: the server's processor time for a step (ms)", spent)
        report(f"{who}: the server (MB)", megabytes())


async def lecture() -> None:
    await stepping("100 visitors on one link", [""] * 100)


async def lab() -> None:
    await stepping("30 visitors with a setting each", [f"seed={i + 2}" for i in range(30)])


async def dragging() -> None:
    """The step, n and ξ change sixty times a second, which is as often as a pointer reports."""
    async with server() as (url, _):
        visitor, rng = await Visitor().open(url), random.Random(0)
        controls = {
            "n": partial(visitor.type, "n, particles"),
            "xi": partial(visitor.type, "ξ, observation noise"),
            "step": visitor.go,
        }
        for _ in range(500):
            values = {"n": rng.randint(100, 100_000), "xi": rng.uniform(0.001, 1)}
            name, value = rng.choice([*values.items(), ("step", rng.randint(1, 30))])
            controls[name](value)
            await asyncio.sleep(1 / 60)
        last, released = {"n": 2000, "xi": 0.05, "step": 7}, time.perf_counter()
        for name, value in last.items():
            controls[name](value)
        wanted = {name: str(value) for name, value in last.items()}
        await visitor.until(lambda: visitor.link == wanted)
        await asyncio.sleep(3)
        assert visitor.link == wanted and last["step"] in visitor.frames
        report("500 changes, from the last to silence (ms)", 1000 * (visitor.heard - released))


async def pages() -> None:
    """Pages open every tab and close, in six rounds."""
    async with server() as (url, megabytes):
        for done in range(0, 6 * PAGES, PAGES):
            for seed in range(done, done + PAGES):
                visitor = await Visitor().open(url, f"seed={seed}")
                for tab in "Lessons", "Compare", "Estimate", "Data":
                    visitor.open_tab(tab)
                    await visitor.until(lambda: visitor.link.get("tab") == tab)  # noqa: B023
                visitor.close()
            await asyncio.sleep(33)  # until the server has dropped them
            report(f"The server after {done + PAGES} pages (MB)", megabytes())


async def at_the_limits() -> None:
    """Peak memory for the largest swarm, the largest comparison and the longest series."""
    d, thin = limits.D, limits.RECORD // limits.T
    steps = limits.WORK // (limits.N[1] * d)
    for query, T, compare in (
        (f"n={limits.N[1]}&d={d}", steps, False),
        (f"n={job.SWARM // d}&d={d}", steps, True),
        (f"n={limits.WORK // limits.RECORD}&d={thin}", limits.T, False),
    ):
        async with server() as (url, megabytes):

            async def visit(query: str, T: int, compare: bool) -> None:
                visitor = await Visitor().open(url, f"{query}&T={T}&step=1")
                await visitor.step(T - 1)
                if compare:
                    await visitor.start("Compare", "Run", 10)
                    await visitor.until(lambda: visitor.says("ms for a run"))

            idle, sizes = megabytes(), []
            work = asyncio.create_task(visit(query, T, compare))
            while not work.done():
                sizes.append(megabytes())
                await asyncio.sleep(0.05)
            work.result()
            what = f"{query.replace('&', ', ')}, T={T}" + ", comparing" * compare
            report(f"A visitor at {what}, peak over the idle server (MB)", max(sizes) - idle)


PARTS = {"lecture": lecture, "lab": lab, "dragging": dragging}
SLOW = {"pages": pages, "limits": at_the_limits}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= {*PARTS, *SLOW}:
        sys.exit(__doc__)
    print("| | measured |\n|---|---|")
    for name in sys.argv[1:] or PARTS:
        asyncio.run((PARTS | SLOW)[name]())
