"""Ten people on one server, two of them fitting: how long a click waits.

    python benchmarks/many_users.py [SECONDS]

The server is `margdlm app` on 127.0.0.1, on the simulated sample, with its cache off. Clinicians
press Next on the Patient page, two seconds apart on average. Investigators press Fit on the Data
page, with the next seed, as soon as a fit ends. Each speaks the browser's own protocol, its polling
included, so a wait runs from the click to the server's last message, and leaves out the drawing.
"""

import asyncio
import json
import random
import secrets
import sys
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path

import numpy as np
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import ClientConnection, connect

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from running_app import PATIENCE_SECONDS, serve

# Clinicians and investigators.
CROWDS = [(1, 0), (0, 1), (10, 0), (8, 2), (6, 4)]
PAUSE_SECONDS = 2.0


class Person:
    """One session on one page. `controls` maps the labels on show to their ids."""

    def __init__(self, socket: ClientConnection, page: str) -> None:
        self._socket, self._page, self._page_hash = socket, page, ""
        self.controls: dict[str, str] = {}
        self._asked_by = ""
        self._pollers: dict[str, tuple[float, float]] = {}

    async def run(self, press: str = "", fragment: str = "", seed: int = 0) -> None:
        message = BackMsg()
        state = message.rerun_script
        state.page_name, state.fragment_id = self._page, fragment
        state.page_script_hash, state.is_auto_rerun = self._page_hash, bool(fragment)
        if press:
            state.widget_states.widgets.add(id=self.controls[press], trigger_value=True)
        if seed:
            state.widget_states.widgets.add(id=self.controls["More options"], bool_value=True)
            if "Seed" in self.controls:
                state.widget_states.widgets.add(id=self.controls["Seed"], double_value=seed)
        if self._asked_by:
            tab = {"tab": {"token": secrets.token_hex(32)}}
            state.widget_states.widgets.add(id=self._asked_by, json_value=json.dumps(tab))
            self._asked_by = ""
        await self._socket.send(message.SerializeToString())
        async with asyncio.timeout(PATIENCE_SECONDS):
            await self._read_answer()

    async def poll(self) -> None:
        """Rerun whichever timed fragment is due next."""
        fragment, (due, interval) = min(self._pollers.items(), key=lambda item: item[1])
        await asyncio.sleep(due - time.perf_counter())
        self._pollers[fragment] = time.perf_counter() + interval, interval
        await self.run(fragment=fragment)

    async def _read_answer(self) -> None:
        controls, pollers = {}, {}
        while True:
            message = ForwardMsg.FromString(await self._socket.recv())
            element = message.delta.new_element
            if element.HasField("exception") or element.alert.format == element.alert.ERROR:
                raise RuntimeError(f"The page shows an error: {element}")
            if element.HasField("button"):
                controls[element.button.label] = element.button.id
            elif element.HasField("number_input"):
                controls[element.number_input.label] = element.number_input.id
            elif (menu := message.delta.add_block.popover).id:
                controls[menu.label] = menu.id
            elif element.bidi_component.component_name == "margdlm_tab":
                self._asked_by = element.bidi_component.id
            elif message.HasField("navigation"):
                self._page_hash = message.navigation.page_script_hash
            elif message.HasField("auto_rerun"):
                interval = message.auto_rerun.interval
                pollers[message.auto_rerun.fragment_id] = time.perf_counter() + interval, interval
            elif not message.HasField("script_finished"):
                continue
            elif message.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN:
                controls, pollers = {}, {}
            else:
                # A fragment's run leaves the rest of the page as it was.
                if message.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY:
                    self.controls, self._pollers = controls, pollers
                return


@asynccontextmanager
async def arrival(url: str, page: str) -> AsyncIterator[Person]:
    address = f"{url.replace('http', 'ws')}/_stcore/stream"
    async with connect(address, max_size=None, proxy=None) as socket:
        person = Person(socket, page)
        await person.run()  # The app asks which tab this is.
        await person.run()
        yield person


async def browse(person: Person, rng: random.Random, until: float, waits: list[float]) -> None:
    while time.perf_counter() < until:
        await asyncio.sleep(rng.uniform(0, 2 * PAUSE_SECONDS))
        began = time.perf_counter()
        await person.run(press="Next")
        waits.append(time.perf_counter() - began)


async def fit(person: Person, until: float, waits: list[float]) -> None:
    seed = 0
    while time.perf_counter() < until:
        seed += 1
        await person.run(seed=seed)  # Opens the options, if they are shut.
        await person.run(seed=seed)
        began = time.perf_counter()
        await person.run(press="Fit")
        if "Cancel" not in person.controls:
            raise RuntimeError("No fit was started.")
        while "Cancel" in person.controls:
            await person.poll()
        waits.append(time.perf_counter() - began)


async def crowd(url: str, clinicians: int, investigators: int, seconds: float) -> list[str]:
    clicks: list[float] = []
    fits: list[float] = []
    async with AsyncExitStack() as stack:
        pages = ["patient"] * clinicians + ["data"] * investigators
        people = [await stack.enter_async_context(arrival(url, page)) for page in pages]
        until = time.perf_counter() + seconds
        await asyncio.gather(
            *(
                browse(p, random.Random(n), until, clicks)
                for n, p in enumerate(people[:clinicians])
            ),
            *(fit(person, until, fits) for person in people[clinicians:]),
        )
    return [*summary(clicks, 0.5, 0.95, 1), *summary(fits, 0.5)]


def summary(waits: list[float], *chances: float) -> list[str]:
    cells = [f"{np.quantile(waits, chance):.2f} s" if waits else "" for chance in chances]
    return [str(len(waits) or ""), *cells]


def peak_memory(pid: int) -> str:
    with suppress(OSError):  # Only Linux has this file.
        status = Path(f"/proc/{pid}/status").read_text()
        return f"{int(status.split('VmHWM:')[1].split()[0]) / 1024:.0f} MB"
    return ""


def main(seconds: float) -> None:
    print(
        "| Browsing | Fitting | Clicks | Median | 95% | Longest | Fits | Median fit | Peak memory |"
    )
    print("|---:" * 9 + "|")
    settings = {"MARGDLM_CACHE_MB": "0"}
    with tempfile.TemporaryDirectory() as folder, serve(folder, environment=settings) as server:
        asyncio.run(crowd(server.url, 1, 1, 1))  # Imports and compiles.
        for clinicians, investigators in CROWDS:
            cells = asyncio.run(crowd(server.url, clinicians, investigators, seconds))
            row = [str(clinicians), str(investigators), *cells, peak_memory(server.pid)]
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 15)
