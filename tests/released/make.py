"""Records what a release stores and offers. Run it once for each release, with that release's code:

    python -m tests.released.make tests/released

It writes VERSION.tar.xz and VERSION.txt, which later releases are tested against and never change.
"""

import shutil
import sys
import tarfile
import tempfile
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import gridtwin
from adapters.run.layout import stored_summary
from scenarios.job import job_of
from scenarios.progress import Unwatched
from scenarios.replay import replay
from tests import coast
from tests.released.surface import surface

PLACEHOLDER = "/stored"  # stands for the folder that the archive is unpacked into
INTERRUPTED = ("rlstm", "gdfm", "physical", "node", "persistence")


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


def pack(root, archive):
    with tarfile.open(archive, "w:xz", preset=9) as tar:
        for file in sorted(root.rglob("*.*"), key=lambda file: (file.suffix, file.name, file.parent.name)):
            if file.name == "scenario.yaml":
                file.write_text(file.read_text().replace(str(root), PLACEHOLDER))
            if file.name not in ("report.html", ".lock"):
                entry = tarfile.TarInfo(file.relative_to(root).as_posix())
                entry.size = file.stat().st_size
                with file.open("rb") as content:
                    tar.addfile(entry, content)


if __name__ == "__main__":
    stem = Path(sys.argv[1]) / version("gridtwin")
    if Path(f"{stem}.txt").exists():
        sys.exit(f"Release {stem.name} is recorded already.")
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch).resolve()
        write_folders(root)
        Path(f"{stem}.txt").write_text("\n".join(surface(root / "finished")) + "\n")
        pack(root, f"{stem}.tar.xz")
