import errno
import itertools
import json
from types import SimpleNamespace

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from distributed import LocalCluster
from typer.testing import CliRunner

from adapters.errors import InputError
from benchmarks.congestion_study import jeju_history
from gridtwin.cli import app
from scenarios.config.loading import load_scenario
from scenarios.studies.congestion import run
from scenarios.studies.congestion.history import history_of
from tests import coast, oracle
from tests.adapters.report.reading import Report
from twin.congestion import analysis

QUICK = {"draws": 150, "burn_in": 50}
TABLES = ("classes", "overloads", "branches", "histograms", "densities", "samples", "plants")
WINTER = ["winter overnight", "winter morning", "winter afternoon", "winter evening"]


def invoke(*arguments):
    return CliRunner().invoke(app, ["study", "congestion", *map(str, arguments)], catch_exceptions=False)


def studied(file, out, *arguments):
    result = invoke(file, "--out", out, *arguments)
    assert result.exit_code == 0, result.stderr
    tables = {name: pd.read_csv(out / f"{name}.csv") for name in TABLES}
    summary = json.loads((out / "summary.json").read_text("utf-8"))
    return SimpleNamespace(path=out, summary=summary, stdout=result.stdout, stderr=result.stderr, **tables)


def scenario_in(folder, settings=None, **keys):
    return coast.write_scenario(
        folder, **{"start": coast.FIRST, "study": {"congestion": QUICK | (settings or {})}} | keys
    )


def steady(north, south=0.0, town=40.0):
    return {
        "generation": pd.DataFrame({"North": north, "South": south}, coast.times()),
        "load": pd.DataFrame({"Town": town}, coast.times()),
    }


def labels(table):
    return (table["season"] + " " + table["time_of_day"]).tolist()


@pytest.fixture
def study(tmp_path):
    folders = (tmp_path / f"case-{number}" for number in itertools.count())

    def made(**keys):
        folder = next(folders)
        return studied(scenario_in(folder, **keys), folder / "out")

    return made


@pytest.fixture(scope="module")
def windy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("windy")
    return studied(scenario_in(folder, {"sampling": "joint", "draws": 350}), folder / "out")


def test_joint_samples_agree_with_a_replay_that_knows_the_future(windy, replay):
    counted = replay(start=coast.FIRST, forecast={"model": "perfect", "horizon": "15min"}).summary
    summary = windy.summary
    assert (summary["kind"], summary["hours"], summary["steps"], summary["samples"]) == ("congestion", 120, 480, 1200)
    assert summary["congested_low"] < counted["congested_steps"] / 480 < summary["congested_high"]
    assert summary["curtailed_mwh"] == pytest.approx(counted["curtailed_mwh"], rel=0.12)  # five days make wide kernels
    assert summary["available_mwh"] == pytest.approx(counted["available_mwh"], rel=0.05)
    assert summary["insecure_probability"] == 0


def test_the_tables_agree_with_each_other(windy):
    classes, samples = windy.classes, windy.samples.groupby("time_of_day", sort=False)
    assert (labels(classes), classes["hours"].tolist()) == (WINTER, [40, 35, 20, 25])
    np.testing.assert_allclose(
        classes["congested_probability"], samples["n1_max_percent"].agg(lambda x: (x > 100).mean())
    )
    np.testing.assert_allclose(classes["curtailed_mwh"], samples["curtailed_mw"].mean() * [40, 35, 20, 25])
    assert windy.plants["curtailed_mwh"].sum() == pytest.approx(windy.summary["curtailed_mwh"])
    inner = windy.overloads.query("name == 'Inner a'")
    within = windy.histograms.query("name == 'Inner a' and to_percent <= 100").groupby("time_of_day", sort=False)
    np.testing.assert_allclose(within["cumulative_share"].max(), 1 - inner["overload_probability"])
    whole = windy.branches.set_index("name").loc["Inner a"]
    assert whole["overload_hours"] == pytest.approx(inner["overload_probability"] @ [40, 35, 20, 25])
    assert (whole["worst_outage"], whole["n1_max_percent"]) == ("Inner b", inner["n1_max_percent"].max())
    shares = windy.densities.groupby(["time_of_day", "quantity"]).sum().filter(like="share")
    np.testing.assert_allclose(shares, 1, atol=1e-3)


def test_a_branch_without_overloads_still_has_an_interval(windy):
    trafo = windy.overloads.query("name == 'Trafo a'")
    size = windy.classes[["wind_effective_size", "demand_effective_size"]].min(axis=1)
    assert (trafo[["overload_probability", "overload_low"]] == 0).all(axis=None)
    np.testing.assert_allclose(trafo["overload_high"], 1 - 0.025 ** (1 / size))


def test_the_report_and_the_terminal_state_the_figures(windy):
    report, night = Report(windy), windy.overloads.query("name == 'Inner a'").iloc[0]
    probability, low, high = 100 * night[["overload_probability", "overload_low", "overload_high"]]
    assert report.rows("by-class")[0][::2][:2] == ["Winter overnight", f"{probability:.1f} {low:.1f} to {high:.1f}"]
    assert "Inner a, Inner b" in report.text("by-class")
    assert set(report.charts) == {"map", "ranges", "histogram", "energy", "wind", "demand"}
    assert report.charts["histogram"]["variants"]["0,0"][1]["y"][-1] == 100
    assert "left out of every figure: spring, summer, autumn." in report.text("notes")
    assert "fewer than 28 days" in windy.stderr
    assert f"Expected curtailment: {windy.summary['curtailed_mwh']:,.0f} MWh" in windy.stdout


@pytest.mark.parametrize("where", ["--workers", "--scheduler"])
def test_dask_gives_the_same_tables(windy, tmp_path, where):
    if where == "--workers":
        studied(windy.path / "scenario.yaml", tmp_path, where, 1)
    else:
        options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(n_workers=1, threads_per_worker=3, processes=False, **options) as cluster:
            studied(windy.path / "scenario.yaml", tmp_path, where, cluster.scheduler_address)
    for name in TABLES:
        assert (tmp_path / f"{name}.csv").read_bytes() == (windy.path / f"{name}.csv").read_bytes()


def test_small_chunks_change_no_result_and_another_seed_does(study, monkeypatch):
    short = {"end": "2024-01-01 05:00", "settings": {"draws": 80}}
    whole = study(**short)
    (other,) = run.samples_of(history_of(load_scenario(whole.path / "scenario.yaml"), ""), seed=1)
    monkeypatch.setattr(analysis, "CHUNK_BYTES", 3000)
    pd.testing.assert_frame_equal(study(**short).samples, whole.samples, atol=0.01)
    assert not np.allclose(other.wind.values, whole.samples["wind_factor"])


def test_a_steady_history_has_pandapowers_loadings_and_the_levels_curtailment(study):
    """A line carries 95 MVA. North at 60 % would leave 60 + 50 MW on it, so it goes to 30 %."""
    found = study(feeds=steady(90.0, 50.0), plants={"South": {"curtailable": False}}, settings={"draws": 60})
    net = coast.coast_net()
    net.sgen["p_mw"] = [90.0, 50.0]
    expected = oracle.analyse(net).n1_loading_percent
    for row in found.branches.to_dict("records"):
        loadings = [row[f"n1_{figure}_percent"] for figure in ("min", "mean", "max")]
        assert loadings == pytest.approx([expected[row["element"], row["index"]]] * 3, abs=0.01)
        assert row["overload_probability"] == row["name"].startswith("Inner")
    assert found.summary["curtailed_mwh"] == pytest.approx((90 - 30) * 120)


@pytest.mark.parametrize(
    ("keys", "congested", "insecure", "curtailed_mw"),
    [
        ({"curtailment": {"levels": [50]}}, 1, 0, 50),
        ({"curtailment": {"levels": [99]}}, 1, 1, 0),
        ({"curtailment": {"strategy": "none"}}, 1, 1, 0),
        ({"curtailment": {"strategy": "optimal", "time_limit": "0s"}}, 1, 0, 40),
        ({"n1": {"emergency_rating_percent": 110}}, 0, 0, 0),
        ({"n1": {"emergency_rating_percent": 400}, "curtailment": {"max_loading_percent": 40}}, 1, 0, 40),
        ({"n1": {"outages": "trafo"}, "curtailment": {"storage": True}}, 0, 0, 0),
        ({"ratings": {"seasons": [{"months": 1, "percent": 50, "branches": "line"}]}}, 1, 0, 70),
    ],
)
def test_the_scenarios_limits_outages_ratings_and_levels_apply(study, keys, congested, insecure, curtailed_mw):
    """North's 100 MW load a single line to 104 %."""
    summary = study(feeds=steady(100.0), settings={"draws": 60}, end="2024-01-01 05:00", **keys).summary
    figures = [summary[name] for name in ("congested_probability", "insecure_probability", "curtailed_mwh")]
    assert figures == pytest.approx([congested, insecure, 5 * curtailed_mw])


@pytest.mark.parametrize(("town_mw", "case"), [(900.0, "Trafo a, Trafo b"), (9000.0, "base case")])
def test_unknown_is_not_secure(study, town_mw, case):
    found = study(feeds=steady(10.0, town=town_mw), n1={"branches": "line"}, settings={"draws": 60})
    assert found.summary["congested_probability"] == found.summary["unknown_probability"] == 1
    assert (found.overloads[["overload_probability", "overload_high"]] == [0, 1]).all(axis=None)
    assert f"did not converge: {case}" in found.stderr
    assert "did not converge" in Report(found).text("unknown")


def test_a_year_has_16_classes_in_local_time_and_southern_seasons(tmp_path):
    local = pd.date_range("2023-01-01", "2024-01-02", freq="h", tz="Australia/Sydney", name="time")
    wind = pd.DataFrame(
        {"North": 100.0 * (local.month.isin([12, 1, 2]) & (local.hour >= 13) & (local.hour < 17))}, local
    )
    keys = {"timezone": "Australia/Sydney", "start": "2023-01-01", "end": "2024-01-01", "step": "1h"}
    file = scenario_in(tmp_path, {"draws": 60}, feeds={"generation": wind.assign(South=0.0)}, **keys)
    classes = studied(file, tmp_path / "out").classes
    assert (len(classes), classes["hours"].sum()) == (16, 8760)
    assert labels(classes[classes["congested_probability"] > 0]) == ["summer afternoon"]
    assert classes["curtailed_mwh"].sum() == pytest.approx(40 * 4 * 90)
    northern = history_of(load_scenario(file, {"study.congestion.hemisphere": "north"}), "")
    assert northern.classes[0].time_class.months == [3, 4, 5]


def test_a_gap_is_no_reading_but_keeps_its_hours(study):
    feeds = steady(100.0)
    feeds["generation"].loc["2024-01-02":"2024-01-03", "North"] = np.nan
    feeds["generation"].loc["2024-01-04":, "North"] = 0.0
    found = study(feeds=feeds)
    assert set(found.samples["wind_factor"]) == {0, 0.625}
    assert (found.summary["steps"], found.summary["hours"]) == (288, 120)
    assert "leave out 192 of the 480 steps" in found.stderr


def test_a_drill_and_a_late_feed_do_not_change_the_history(tmp_path):
    events = [{"type": "cut_out", "at": "2024-01-02", "plants": "North"}]
    feeds = {"generation": (coast.wind(), {"delay": "3d"})}
    history = history_of(load_scenario(scenario_in(tmp_path, feeds=feeds, events=events, forecast={})), "")
    rows = np.sort(np.concatenate([own.rows for own in history.classes]))
    np.testing.assert_allclose(
        160 * history.totals.wind_factor(history.inputs.truth[rows]), coast.wind()[:480].sum(axis=1)
    )
    assert any("these keys are ignored: events." in note for note in history.notes)


def test_without_wind_the_demand_alone_is_sampled_and_names_stay_text(study):
    net = coast.coast_net(trafo_mva=40)
    net.sgen["in_service"] = False
    net.trafo["name"] = ["=<b>a</b>", "b"]
    pp.create_load(net, 1, 2, name="Fixed")
    found = study(net=net, feeds={"load": coast.load()})
    assert 0.3 < found.summary["congested_probability"] == found.summary["insecure_probability"] < 0.9
    assert found.samples["demand_mw"].mean() == pytest.approx(42, abs=2)
    assert "No wind plant follows a series" in found.stderr
    assert found.branches["name"][0] == "'=<b>a</b>"
    assert "=<b>a</b> is overloaded most often" in Report(found).text("verdict")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"end": "2024-01-01 02:00"}, "too little history"),
        ({"feeds": {}}, "nothing in the grid follows a time series"),
        ({"end": "2024-03-01"}, "the readings cover"),
        ({"study": {"congestion": {"draws": 5000}}}, r"draws \(5,000\) must be 10 to 100,000 above burn_in \(9,000\)"),
    ],
)
def test_what_cannot_be_studied_is_refused_before_a_folder_is_made(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        invoke(scenario_in(tmp_path, **keys), "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_full_disk_leaves_a_folder_that_can_be_used_again(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    file = scenario_in(tmp_path, {"draws": 60}, end="2024-01-01 05:00")
    with monkeypatch.context() as patch:
        patch.setattr("adapters.study.write_summary", full)
        result = invoke(file, "--out", tmp_path / "out")
    assert (result.exit_code, "No space left on device" in result.stderr) == (1, True)
    assert labels(studied(file, tmp_path / "out").classes) == WINTER[:1]
    with pytest.raises(InputError, match="already holds results"):
        invoke(file, "--out", tmp_path / "out")


def test_the_example_is_the_demo_grids_whole_year(tmp_path):
    found = studied("congestion", tmp_path, "--set", "study.congestion.draws=10", "--set", "study.congestion.burn_in=0")
    assert [found.summary[key] for key in ("classes", "hours", "steps", "outages")] == [16, 366 * 24, 366 * 96, 131]


@pytest.mark.parametrize(("sampling", "seeds"), [("independent", (0, 1)), ("joint", (2,))])
def test_jejus_samples_beat_the_papers_worst_nmae_in_all_16_classes(real_data, tmp_path, sampling, seeds):
    history = jeju_history(real_data, tmp_path, sampling)
    assert len(history.classes) == 16
    for seed in seeds:
        for own, samples in zip(history.classes, run.samples_of(history, seed), strict=True):
            wind, demand_mw = history.inputs.truth[own.rows].T
            for measured, sampled, capacity in ((wind, samples.wind, 1), (demand_mw, samples.demand, demand_mw.max())):
                paired = np.quantile(measured, (np.arange(1000) + 0.5) / 1000)
                assert np.abs(np.sort(sampled.values) - paired).mean() / capacity < 0.0591
