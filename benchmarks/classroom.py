"""A class on one dashboard server, on loopback: its response times and its memory.

    python benchmarks/classroom.py [lecture] [dragging] [pages] [limits]

Each part starts a server of its own. A visitor loads the page, opens the websocket and sends what
a browser would, but draws nothing. Memory is the resident size of the server and its workers.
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
from typing import Any
from urllib.parse import parse_qsl

import numpy as np
import psutil
from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

from pspf.ui.jobs import runner as job
from pspf.ui.state import limits

VISITORS, SECONDS, PAGES, PATIENCE = 20, 60, 50, 900


class Visitor:
    """One page. `models` mirrors the attributes of everything on it, by id."""

    def __init__(self) -> None:
        self.models: dict[str, dict[str, Any]] = {}
        self.errors: list[str] = []
        self.heard = 0.0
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
        await self.until(lambda: self.link or self.says("This fails"))
        assert self.link, "the setting was refused"
        return self

    def close(self) -> None:
        self._listener.cancel()
        self._socket.close()

    @property
    def link(self) -> dict[str, str]:
        """What the address bar would say, which is the setting that is drawn."""
        return dict(parse_qsl(self.find(kind="Address").get("query", "")))

    def find(self, **wanted: Any) -> dict[str, Any]:
        return next((m for m in self.models.values() if wanted.items() <= m.items()), {})

    def says(self, words: str) -> bool:
        return any(words in str(model.get("text")) for model in self.models.values())

    def set(self, model: dict[str, Any], value: Any) -> None:
        self._patch(kind="ModelChanged", model={"id": model["id"]}, attr="value", new=value)

    async def step(self, to: int) -> float:
        """The seconds until the last of that step's frame has arrived."""
        player, started = self.find(kind="Player"), time.perf_counter()
        self.set(player, to)
        await self.until(lambda: player.get("drawn") == to)
        return time.perf_counter() - started

    async def start(self, tab: str, button: str, replications: int | None = None) -> None:
        self.set(self.find(kind="Tabs"), tab)
        await self.until(lambda: self.find(label=button))
        if replications:
            self.set(self.find(title="Replications"), replications)
            await asyncio.sleep(0.5)
        self._fire("button_click", [["model", {"id": self.find(label=button)["id"]}]])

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
        for part in {"msgid": str(time.monotonic_ns()), "msgtype": kind}, {}, content:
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
            if header["msgtype"] != "OK":
                self.heard = time.perf_counter()
            self._news.set()
        self.errors.append("the server closed the connection")
        self._news.set()

    def _mirror(self, part: dict[str, Any]) -> dict[str, Any]:
        if part.get("type") == "object" and "id" in part:
            names = {"id": part["id"], "kind": part["name"].rstrip("0123456789")}
            self.models.setdefault(part["id"], {}).update(part.get("attributes", {}) | names)
        elif part.get("kind") == "ModelChanged":
            self.models.setdefault(part["model"]["id"], {})[part["attr"]] = part["new"]
        return part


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


def report(what: str, value: float, target: float | None = None) -> None:
    goal = "" if target is None else f"{target:,} ({'met' if value < target else 'MISSED'})"
    print(f"| {what} | {value:,.0f} | {goal} |", flush=True)


async def lecture() -> None:
    """Everyone steps once a second, while the first of them has a large comparison running."""
    async with server() as (url, _):
        visitors = [await Visitor().open(url, f"seed={i}&step=1") for i in range(VISITORS - 1)]
        visitors.insert(0, busy := await Visitor().open(url, "n=10000&step=1"))
        await busy.start("Compare", "Run", limits.REPLICATIONS)
        await busy.until(lambda: busy.says("ms for a run"))
        busy.set(busy.find(kind="Tabs"), "Step")

        async def steps(visitor: Visitor, delay: float) -> list[float]:
            start, times = time.monotonic() + delay, []
            for second in range(SECONDS):
                await asyncio.sleep(start + second - time.monotonic())
                late = time.monotonic() - start - second  # a slow answer holds up the next click
                times.append(late + await visitor.step(1 + (second + 1) % 30))
            return times

        rng = random.Random(0)
        times = 1000 * np.array(await asyncio.gather(*(steps(v, rng.random()) for v in visitors)))
        busy.set(busy.find(kind="Tabs"), "Compare")
        await asyncio.sleep(1)
        assert busy.says("Running:") and not any(visitor.errors for visitor in visitors)
        report(f"{VISITORS} visitors, median step (ms)", np.median(times))
        report(f"{VISITORS} visitors, 95th percentile (ms)", np.quantile(times, 0.95), 500)
        report(f"{VISITORS} visitors, slowest step (ms)", times.max())


async def dragging() -> None:
    """The step, n and ξ change sixty times a second, which is as often as a pointer reports."""
    async with server() as (url, _):
        visitor, rng = await Visitor().open(url), random.Random(0)
        controls = {
            "step": (visitor.find(kind="Player"), lambda: rng.randint(1, 30)),
            "n": (visitor.find(label="n, particles"), lambda: rng.randint(100, 100_000)),
            "xi": (visitor.find(label="ξ, observation noise"), lambda: rng.uniform(0.001, 1)),
        }
        for _ in range(500):
            control, draw = rng.choice(list(controls.values()))
            visitor.set(control, draw())
            await asyncio.sleep(1 / 60)
        last, released = {"n": 2000, "xi": 0.05, "step": 7}, time.perf_counter()
        for name, value in last.items():
            visitor.set(controls[name][0], value)
        wanted = {name: str(value) for name, value in last.items()}
        await visitor.until(lambda: visitor.link == wanted)
        await asyncio.sleep(3)
        assert visitor.link == wanted and visitor.find(kind="Player")["drawn"] == last["step"]
        report("500 changes, from the last to silence (ms)", 1000 * (visitor.heard - released), 700)


async def pages() -> None:
    """Pages open every tab and close, in two rounds."""
    async with server() as (url, megabytes):
        sizes = []
        for _ in range(2):
            for seed in range(PAGES):
                visitor = await Visitor().open(url, f"seed={seed}")
                for tab in "Lessons", "Compare", "Estimate", "Data":
                    visitor.set(visitor.find(kind="Tabs"), tab)
                    await visitor.until(lambda: visitor.link.get("tab") == tab)  # noqa: B023
                visitor.close()
            await asyncio.sleep(25)  # until the server has dropped them
            sizes.append(megabytes())
        report(f"The server after {PAGES} pages (MB)", sizes[0])
        report(f"Its growth over {PAGES} more (MB)", sizes[1] - sizes[0], round(sizes[0] / 20))


async def at_the_limits() -> None:
    """A run and a jump in time: the largest swarms, the largest to compare, the longest series."""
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
            report(f"A visitor at {what}, peak over the idle server (MB)", max(sizes) - idle, 500)


PARTS = {"lecture": lecture, "dragging": dragging, "pages": pages, "limits": at_the_limits}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(__doc__)
    print("| | measured | target |\n|---|---|---|")
    for name in sys.argv[1:] or PARTS:
        asyncio.run(PARTS[name]())
