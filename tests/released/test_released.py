"""What a release stored and offered keeps working. `make.py` recorded both, with that release's own code."""

import shutil
import tarfile
from pathlib import Path

import httpx
import pandas as pd
import pytest

import gridtwin
from adapters.console.address import Address
from adapters.console.recording import Recording
from adapters.console.server import serving
from adapters.run.reader import RunFolder
from tests import coast
from tests.released.make import INTERRUPTED, PLACEHOLDER
from tests.released.surface import surface
from tests.servers import influxd, no_settings_from_outside  # noqa: F401

HERE = Path(__file__).parent
WALL_CLOCK = "timings"


@pytest.fixture(scope="module", params=sorted(file.stem for file in HERE.glob("*.txt")))
def release(request):
    return request.param


@pytest.fixture(scope="module")
def stored(release, tmp_path_factory):
    root = tmp_path_factory.mktemp("stored")
    with tarfile.open(HERE / f"{release}.tar.xz") as archive:
        for entry in archive:
            content, file = archive.extractfile(entry).read(), root / entry.name
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content.replace(PLACEHOLDER.encode(), bytes(root)) if file.suffix == ".yaml" else content)
    return root


@pytest.fixture(scope="module")
def replayed(stored):
    return gridtwin.replay(stored / "finished" / "scenario.yaml", stored / "replayed")


def assert_agrees(table, released, name, tolerance=1e-2):
    """A release may add columns, and word an event differently. The tolerance is in MW and points of loading."""
    kept = [column for column in released if column != "message"]
    pd.testing.assert_frame_equal(table[kept].reset_index(drop=True), released[kept], atol=tolerance, obj=name)


def test_nothing_of_the_public_surface_is_gone(release, replayed):
    promised = (HERE / f"{release}.txt").read_text().splitlines()
    assert sorted(set(promised) - set(surface(replayed.path))) == []


def test_a_stored_scenario_gives_the_same_tables_again(stored, replayed):
    for name, released in gridtwin.Run(stored / "finished").items():
        if name != WALL_CLOCK:
            assert_agrees(replayed[name], released, name)


@pytest.mark.parametrize(("folder", "steps"), [("finished", 104), ("rlstm", 96)])
def test_a_stored_run_opens_whole_and_is_reported_and_served(stored, tmp_path, folder, steps):
    run = gridtwin.Run(shutil.copytree(stored / folder, tmp_path / "run"))
    assert len(run.steps) == run.summary["steps"] == steps
    for table in (each.parent for each in run.path.glob("*/part-000000.parquet")):
        released = pd.read_parquet(table)
        pd.testing.assert_frame_equal(run[table.name][released.columns], released)

    assert coast.call("report", run.path).returncode == 0
    assert "Outer a" in (run.path / "report.html").read_text("utf-8")

    with serving(Recording(RunFolder.open(run.path)), Address.checked(port=0)) as url:
        shown = httpx.get(f"{url}api/steps/{steps - 1}").json()["branches"]["n1_loading_percent"]
    last = run.branches["n1_loading_percent"].tail(len(shown))
    assert pd.Series(shown).dropna().tolist() == pytest.approx(last.dropna().tolist(), abs=0.06)


def test_a_stored_run_is_published(stored, influxd):  # noqa: F811
    database, run = influxd.new_database(), gridtwin.Run(stored / "finished")
    assert coast.call("publish", run.path, "--url", influxd.url, "--database", database).returncode == 0
    (total,) = influxd.query("SELECT sum(curtailed_mw) FROM step", database)
    assert total["sum"] / 4 == pytest.approx(run.summary["curtailed_mwh"])


@pytest.mark.parametrize("model", INTERRUPTED)
def test_an_interrupted_run_is_resumed_to_the_tables_of_its_own_release(stored, tmp_path, model):
    run = gridtwin.replay(out=shutil.copytree(stored / model, tmp_path / "run"), resume=True)
    assert (run.summary["status"], run.summary["steps"]) == ("complete", 104)
    for file in (stored / f"{model}-rest").iterdir():
        if file.stem != WALL_CLOCK:
            released = pd.read_parquet(file)
            assert_agrees(run[file.stem].tail(len(released)), released, file.stem, 0.1 if model == "rlstm" else 0.01)
            assert len(run[file.stem]) == len(pd.read_parquet(stored / model / file.stem)) + len(released)


def test_a_stored_backtest_opens_whole(stored):
    backtest = gridtwin.Backtest(stored / "backtest")
    assert set(backtest.summary["scores"]) == {"persistence", "physical"}
    for name in ("scores", "forecasts", "outcomes"):
        released = pd.read_parquet(backtest.path / name)
        assert len(released) > 0
        pd.testing.assert_frame_equal(getattr(backtest, name)[released.columns], released)
