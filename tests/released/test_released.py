"""What a release stored and offered keeps working. `make.py` recorded both, with that release's own code."""

import json
import shutil
import tarfile
from pathlib import Path

import httpx
import pandas as pd
import pyarrow.parquet as pq
import pytest

import gridtwin
from adapters.console.address import Address
from adapters.console.recording import Recording
from adapters.console.server import serving
from adapters.run.reader import RunFolder
from adapters.run.schema import FORMAT_VERSION, TABLES
from tests import coast
from tests.released.make import INTERRUPTED, LIVE_START, LIVE_STEPS, PLACEHOLDER, metered_site, replies
from tests.released.surface import surface
from tests.scenarios.live.site import STEP, Site
from tests.scenarios.shifts import played, shift
from tests.servers import influxd, no_settings_from_outside  # noqa: F401

HERE = Path(__file__).parent
WALL_CLOCK = "timings"
RELEASES = sorted(file.stem for file in HERE.glob("*.txt"))
# The first record has no studies, no shift and no live run.
of_every_mode = pytest.mark.parametrize("release", RELEASES[1:], indirect=True)


@pytest.fixture(scope="module", params=RELEASES)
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


def in_parts(run, table):
    """Without the orders that are still open, which summary.json has."""
    return run.orders[run.orders.settled.notna()] if table == "orders" else run[table]


def assert_same_run(run, released):
    for table in (each.parent for each in released.glob("*/part-000000.parquet")):
        if table.name != WALL_CLOCK:
            both = in_parts(run, table.name), pd.read_parquet(table)
            if table.name == "events":  # a release may add notes, and a restart logs its downtime
                both = (rows[~rows.kind.isin(["note", "downtime"])].reset_index(drop=True) for rows in both)
            assert_agrees(*both, table.name)


def assert_migrated(run):
    assert run.summary["format_version"] == FORMAT_VERSION
    for table, schema in TABLES.items():
        assert [pq.read_schema(file) for file in (run.path / table).iterdir()] == [schema] * run.summary["parts"]


def key_paths(value, path=""):
    if isinstance(value, dict):
        return {each for key, inner in value.items() for each in key_paths(inner, f"{path}.{key}")}
    return {each for inner in value for each in key_paths(inner, path)} if isinstance(value, list) else {path}


def test_nothing_of_the_public_surface_is_gone(release, replayed):
    promised = (HERE / f"{release}.txt").read_text().splitlines()
    assert sorted(set(promised) - set(surface(replayed.path))) == []


def test_a_stored_scenario_gives_the_same_tables_again(stored, replayed):
    assert_same_run(replayed, stored / "finished")


@pytest.mark.parametrize(("folder", "steps"), [("finished", 104), ("rlstm", 96)])
def test_a_stored_run_opens_whole_and_is_reported_and_served(stored, tmp_path, folder, steps):
    run = gridtwin.Run(shutil.copytree(stored / folder, tmp_path / "run"))
    assert len(run.steps) == run.summary["steps"] == steps
    for table in (each.parent for each in run.path.glob("*/part-000000.parquet")):
        released = pd.read_parquet(table)
        pd.testing.assert_frame_equal(in_parts(run, table.name)[released.columns], released)
    for table in (table for table in TABLES if not (run.path / table).exists()):
        assert run[table].empty and list(run[table]) == TABLES[table].names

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
    assert_migrated(run)
    for file in (stored / f"{model}-rest").iterdir():
        if file.stem != WALL_CLOCK:
            released, table = pd.read_parquet(file), in_parts(run, file.stem)
            assert_agrees(table.tail(len(released)), released, file.stem, 0.1 if model == "rlstm" else 0.01)
            assert len(table) == len(pd.read_parquet(stored / model / file.stem)) + len(released)


def test_a_stored_backtest_opens_whole(stored):
    backtest = gridtwin.Backtest(stored / "backtest")
    assert set(backtest.summary["scores"]) == {"persistence", "physical"}
    for name in ("scores", "forecasts", "outcomes"):
        released = pd.read_parquet(backtest.path / name)
        assert len(released) > 0
        pd.testing.assert_frame_equal(getattr(backtest, name)[released.columns], released)


@of_every_mode
@pytest.mark.parametrize("kind", ["congestion", "dispatch"])
def test_a_stored_study_gives_its_tables_and_summary_again(stored, tmp_path, kind):
    released = stored / f"study-{kind}" / "out"
    assert coast.call("study", kind, released / "scenario.yaml", "--out", tmp_path).returncode == 0
    summaries = [json.loads((folder / "summary.json").read_text()) for folder in (released, tmp_path)]
    assert key_paths(summaries[0]) <= key_paths(summaries[1])
    for file in released.glob("*.csv"):
        table, before = pd.read_csv(tmp_path / file.name), pd.read_csv(file)
        assert set(before) <= set(table)
        if kind == "congestion":  # the bee colony's search takes another way after any difference in rounding
            assert_agrees(table, before, file.name)


@of_every_mode
def test_a_stored_sweep_is_resumed_with_its_runs_kept(stored, tmp_path):
    released = stored / "study-sweep" / "out"
    folder = shutil.copytree(released, tmp_path / "out")
    assert coast.call("study", "sweep", "--resume", "--out", folder).returncode == 0
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["kept_runs"] == 2
    assert ("did not count lost supply" in " ".join(summary["notes"])) == (summary["run_versions"] == ["0.1.0"])
    assert_agrees(*(pd.read_csv(each / "comparison.csv") for each in (folder, released)), "comparison")


@of_every_mode
def test_a_stopped_shift_gives_the_same_replies_and_is_played_to_the_same_end(stored, tmp_path):
    released, folder = stored / "shift", shutil.copytree(stored / "shift" / "stopped", tmp_path / "run")
    with shift(None, folder, wait=True, resume=True) as session:
        now = replies(session, released / "grid.json")
    before = json.loads((released / "replies.json").read_text())
    assert key_paths(before) <= key_paths(now)
    for key in ("plants", "proposals", "switched_off"):
        assert now["state"][key] == before["state"][key]
    run = played(None, folder, resume=True)
    assert_migrated(run)
    assert_same_run(run, released / "finished")
    assert key_paths(gridtwin.Run(released / "finished").summary) <= key_paths(run.summary)


@of_every_mode
def test_a_stopped_live_twin_goes_on_with_its_steps_and_its_forecasts(release, stored, tmp_path):
    """Before 0.4.0, the state was computed as if orders were followed, which these meters do not."""
    site = Site(tmp_path, LIVE_START + LIVE_STEPS[0] * STEP)
    shutil.copytree(stored / "live" / "stopped", site.out)
    with site.live():
        for _ in range(LIVE_STEPS[1]):
            site.advance()
    assert_migrated(site.run)
    if release >= "0.4.0":
        assert_same_run(site.run, stored / "live" / "run")
    for table in (each.parent for each in (stored / "live" / "stopped").glob("*/part-000000.parquet")):
        assert_agrees(in_parts(site.run, table.name).head(len(kept := pd.read_parquet(table))), kept, table.name)
    for table in ("forecasts", "outlook"):
        assert_agrees(site.run[table], pd.read_parquet(stored / "live" / "run" / table), table)
    plants = site.run.injections.query("element == 'sgen'").tail(2)
    assert plants.p_mw.tolist() == pytest.approx(coast.wind().loc[site.step].tolist())


@pytest.mark.parametrize("release", [each for each in RELEASES if each >= "0.4.0"], indirect=True)
def test_a_stopped_live_twin_with_telemetry_goes_on_to_the_tables_of_its_own_release(stored, tmp_path):
    site = metered_site(tmp_path, LIVE_STEPS[0])
    shutil.copytree(stored / "metered" / "stopped", site.out)
    with site.live():
        for _ in range(LIVE_STEPS[1]):
            site.advance()
    assert site.run.residuals.rejected.any()
    assert_same_run(site.run, stored / "metered" / "run")
