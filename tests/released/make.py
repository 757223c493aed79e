"""Records what a release stores and offers. Run it once for each release, with that release's code:

    python -m tests.released.make tests/released

It writes VERSION.tar.xz and VERSION.txt, which later releases are tested against and never change. A second argument
names them otherwise: two releases bear the number 0.1.0, and the later one is recorded as 0.1.0-ceeac2e.
"""

import json
import shutil
import sys
import tarfile
import tempfile
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import pandapower as pp
import pandas as pd

import gridtwin
from adapters.console.port import ActionRequest
from adapters.run.layout import stored_summary
from scenarios.config.job import job_of
from scenarios.modes.replay import replay
from scenarios.progress import Unwatched
from tests import coast
from tests.measured_grid import START, STEP, RealGrid, meshed_net
from tests.released.surface import surface
from tests.scenarios.live.site import Site
from tests.scenarios.shifts import act, played, shift, step
from tests.scenarios.studies.test_dispatch import own_net

PLACEHOLDER = "/stored"  # stands for the folder that the archive is unpacked into
INTERRUPTED = ("rlstm", "gdfm", "physical", "node", "persistence")
STUDIES = {
    "congestion": {"draws": 40, "burn_in": 10},
    "dispatch": {"scenarios": 3, "independent_scenarios": 3, "fresh_scenarios": 5, "cycles": 2},
    "sweep": {"keys": {"uncertainty.percentile": [0.8, 0.9]}},
}
LIVE_START = pd.Timestamp("2024-01-05 01:00Z")
LIVE_STEPS = 3, 4  # taken before the twin is stopped, and after


class StopsOnTheSecondDay(Unwatched):
    def advance(self, phase, done=None, at=None):
        if at and at.day == 6:
            raise KeyboardInterrupt


def write_inputs(folder):
    """Each run is a day and two hours. A trip and a gap in a feed last over the checkpoint between the two."""
    wind = coast.wind()
    wind.loc["2024-01-05 23:00":"2024-01-06 00:30", "South"] = float("nan")
    feeds = {"generation": wind, "load": coast.load(), "weather_forecast": coast.weather(coast.wind("1h")).round(2)}
    trip = {"type": "trip", "at": "2024-01-05 22:00", "until": "2024-01-06 01:00", "branches": "Trafo a"}
    forecast = {"model": "persistence", "horizon": "1h", "lookback": 12}
    return coast.write_scenario(folder, feeds=feeds, end="2024-01-06 02:00", events=[trip], forecast=forecast)


def write_folders(root):
    """`finished`, `backtest`, and for each model `MODEL` with the last part of each table, once resumed, beside it."""
    scenario = write_inputs(root / "inputs")
    gridtwin.replay(scenario, root / "finished")
    gridtwin.backtest(scenario, root / "backtest", models=["persistence", "physical"], overrides={"step": "1h"})
    for model in INTERRUPTED:
        with suppress(KeyboardInterrupt):
            replay(job_of(scenario, root / model, {"forecast.model": model}, False), StopsOnTheSecondDay())
        assert stored_summary(root / model)["steps"] == 96
        resumed = gridtwin.replay(out=shutil.copytree(root / model, root / "resumed"), resume=True).path
        (root / f"{model}-rest").mkdir()
        for part in resumed.glob("*/part-000001.parquet"):
            part.rename(root / f"{model}-rest" / f"{part.parent.name}.parquet")
        shutil.rmtree(resumed)


def write_studies(root):
    """For each study, `study-KIND` with its scenario and its folder `out`."""
    for kind, settings in STUDIES.items():
        keys = {"start": coast.FIRST} if kind == "congestion" else {"end": "2024-01-05 02:00"}
        net, folder = own_net() if kind == "dispatch" else None, root / f"study-{kind}"
        scenario = coast.write_scenario(folder, net, study={kind: settings}, **keys)
        assert coast.call("study", kind, scenario, "--out", folder / "out").returncode == 0


def write_shift(root):
    """`shift/stopped` has orders, a switching and a charging battery. `shift/finished` is the same, played out."""
    net, folder = coast.coast_net(), root / "shift"
    pp.create_storage(net, 3, 0, 20, sn_mva=5, soc_percent=10, name="Battery")
    keys = {"curtailment": {"storage": True, "min_hold": "45min"}, "start": "2024-01-05 00:30"}
    scenario = coast.write_scenario(folder, net, end="2024-01-05 04:00", **keys)
    with shift(scenario, folder / "stopped", wait=True) as session:
        step(session)
        act(session, "switch_off", branch="Trafo a")
        act(session, "set_level", plants=["South"], level_percent=60)
        step(session, 3)
        act(session, "release")
        (folder / "replies.json").write_text(json.dumps(replies(session, folder / "grid.json")))
    played(None, shutil.copytree(folder / "stopped", folder / "finished"), resume=True)


def replies(session, grid):
    """What programs get from the console and from `check`."""
    tried = session.what_if([ActionRequest(type="set_level", plants=["North"], level_percent=0)])
    posting, checked = session.board.latest, json.loads(coast.call("check", grid, "--json").stdout)
    return {"grid": posting.grid, "state": posting.state, "what_if": tried, "check": checked}


def metered_site(folder, step):
    """With telemetry that has a reversed meter, and a reported breaker."""
    real = RealGrid(sum(LIVE_STEPS) + 1, noise=0.01)
    real.scada.loc[real.of("AB"), "value"] *= -1
    states = pd.DataFrame({"BC": 1, "Coupler": 1}, real.times[:1].rename("time"))
    tables = real.feeds | {"measurements": real.scada.set_index("time"), "switch_states": states}
    return Site(folder, START + step * STEP, tables, meshed_net())


def write_live(root):
    """`live/stopped`, and `live/run`, which is the same after some more steps. Likewise `metered`."""
    for site in (Site(root / "live", LIVE_START), metered_site(root / "metered", 0)):
        for steps in LIVE_STEPS:
            if site.out.exists():
                shutil.copytree(site.out, site.folder / "stopped")
            with site.live():
                for _ in range(steps):
                    site.advance()


def pack(root, archive):
    with tarfile.open(archive, "w:xz", preset=9) as tar:
        for file in sorted(root.rglob("*.*"), key=lambda file: (file.suffix, file.name, file.parent.name)):
            if file.name == "scenario.yaml":
                file.write_text(file.read_text().replace(str(root), PLACEHOLDER))
            if file.name == "report.html":  # megabytes of script; only that it is there matters
                file.write_text("")
            if file.is_file() and file.name != ".lock":
                entry = tarfile.TarInfo(file.relative_to(root).as_posix())
                entry.size = file.stat().st_size
                with file.open("rb") as content:
                    tar.addfile(entry, content)


if __name__ == "__main__":
    stem = Path(sys.argv[1]) / (sys.argv[2] if sys.argv[2:] else version("gridtwin"))
    if Path(f"{stem}.txt").exists():
        sys.exit(f"Release {stem.name} is recorded already.")
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch).resolve()
        for write in (write_folders, write_studies, write_shift, write_live):
            write(root)
        Path(f"{stem}.txt").write_text("\n".join(surface(root / "finished")) + "\n")
        pack(root, f"{stem}.tar.xz")
