"""How long the console's what-if takes, as a share of one pandapower `run_contingency`. The aim is under a tenth.

    python -m benchmarks.what_if

It asks a paused rehearsal of the demo grid over HTTP, at a congested step. Each branch is tried for the first time, so
its topology has to be built. The forecast model plays no part in a what-if, so persistence stands in.
"""

import statistics
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import requests

from adapters.console.address import Address
from adapters.console.server import serving
from adapters.signals import Stopped
from benchmarks.unit import run_contingency_seconds
from scenarios.modes.rehearsal.job import rehearsal_job
from scenarios.modes.rehearsal.session import Rehearsal
from scenarios.progress import Unwatched

AIM = 0.1
TRIES = 20
CONGESTED = {"start": "2016-02-10 12:00", "end": "2016-02-10 13:00", "forecast.model": "persistence"}


def answer_seconds(url: str, action: dict[str, Any]) -> float:
    began = time.perf_counter()
    reply = requests.post(f"{url}api/what-if", json={"actions": [action]}, timeout=60)
    reply.raise_for_status()
    return time.perf_counter() - began


def timings(session: Rehearsal, url: str) -> dict[str, list[float]]:
    system = session.twin.components.system
    plants, branches = system.grid.injections.name[system.fleet.injection], system.grid.branches.name
    actions = {
        "set a level": [{"type": "set_level", "plants": [name], "level_percent": 0} for name in plants[-TRIES:]],
        "switch a branch": [{"type": "switch_off", "branch": name} for name in branches[:: len(branches) // TRIES]],
    }
    return {kind: [answer_seconds(url, action) for action in each] for kind, each in actions.items()}


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(1) as thread, suppress(Stopped):
        session, stop = Rehearsal(rehearsal_job("demo", Path(scratch), CONGESTED, False, True)), threading.Event()
        with serving(session, Address.checked(port=0)) as url:
            playing = thread.submit(session.play, Unwatched(), stop)
            try:
                while session.board.latest.status.phase == "preparing" and not playing.done():
                    time.sleep(0.1)
                seconds = {} if playing.done() else timings(session, url)
            finally:
                stop.set()
            playing.result()
    unit_s = run_contingency_seconds()
    print(f"run_contingency: {unit_s:.2f} s")
    for kind, each in seconds.items():
        median_s, longest_s = statistics.median(each), max(each)
        print(
            f"{kind}: median {1000 * median_s:.0f} ms, ratio {median_s / unit_s:.3f}; longest {longest_s / unit_s:.3f}"
        )
    ratio = max(map(statistics.median, seconds.values())) / unit_s
    print(f"ratio {ratio:.3f} (aim: under {AIM})")
    sys.exit(ratio >= AIM)


if __name__ == "__main__":
    main()
