"""A rehearsal on the coastal grid with a third circuit, in which a trip causes an overload.

The farms give about 80 + 45 MW, and a circuit carries 95 MVA. Under N-1, that loads the inner circuits to about 65 %
while there are three, and to about 130 % once one has tripped at 00:30.
"""

import threading
import time
from contextlib import contextmanager

import httpx
import numpy as np
import pandapower as pp
import pandas as pd

from adapters.console.address import Address
from adapters.console.server import serving
from adapters.signals import Stopped
from scenarios.modes.rehearsal.job import rehearsal_job
from scenarios.modes.rehearsal.session import Rehearsal
from scenarios.progress import Unwatched
from tests import coast

NORTH = "<img src=x onerror=alert(1)>"
TRIPPED = "</svg><script>alert(2)</script>"
TOKEN = "made-up-token-for-a-test"


def net():
    grid = coast.coast_net()
    pp.create_line_from_parameters(grid, 1, 2, 10, 0.1, 0.3, 9, 0.5, name=TRIPPED)
    grid.sgen.loc[0, "name"] = NORTH
    return grid


def write_drill(folder, **keys):
    times = coast.times()
    ripple = 0.2 * np.sin(np.arange(len(times)))
    wind = pd.DataFrame({NORTH: 80 + ripple, "South": 45 + ripple}, times)
    drill = {
        "end": "2024-01-05 03:00",
        "timezone": "Europe/Berlin",
        "operator": {"mode": "manual"},
        "events": [{"type": "trip", "branches": TRIPPED, "at": "2024-01-05 00:30", "until": "2024-01-05 02:00"}],
    }
    return coast.write_scenario(folder, net(), {"generation": wind, "load": coast.load()}, **(drill | keys))


class Console(httpx.Client):
    def __init__(self, url, **options):
        super().__init__(base_url=url, trust_env=False, timeout=60, **options)

    def view(self):
        return self.get("/api/view").raise_for_status().json()

    def state(self):
        return self.view()["state"]

    def step(self, steps=1):
        for _ in range(steps):
            self.post("/api/pace", json={"type": "step"}).raise_for_status()
        return self.state()

    def act(self, **action):
        self.post("/api/actions", json=action).raise_for_status()
        return self.state()

    def reach(self, phase):
        deadline = time.monotonic() + 300
        while (now := self.get("/health").json()["phase"]) != phase:
            assert now != "failed"
            assert time.monotonic() < deadline
            time.sleep(0.05)


@contextmanager
def rehearsing(folder, **keys):
    """A client of a shift that is paused at its first step."""
    session = Rehearsal(rehearsal_job(str(write_drill(folder, **keys)), folder / "run", {}, False, True))
    stop = threading.Event()

    def play():
        try:
            session.play(Unwatched(), stop)
        except Stopped:
            return

    thread = threading.Thread(target=play)
    with serving(session, Address("127.0.0.1", 0)) as url, Console(url) as console:
        thread.start()
        try:
            console.reach("paused")
            yield console
        finally:
            stop.set()
            thread.join()
