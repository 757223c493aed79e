import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import gridtwin
from tests import coast
from tests.oracle import analyse

# Most of a step's time goes into advice for the later leads, so a test that is not about them has few.
PERFECT, PERSISTENCE = {"model": "perfect", "horizon": "1h"}, {"model": "persistence", "horizon": "1h"}
UNCURTAILED = {"strategy": "none"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replay")
    return gridtwin.replay(coast.write_scenario(folder), folder / "run")


def net_at(run, time, column="p_mw"):
    net = coast.coast_net()
    for row in run.injections[run.injections.time == time].itertuples():
        p_mw = getattr(row, column) if row.element == "sgen" else row.p_mw
        net[row.element].loc[row.index, ["p_mw", "q_mvar"]] = p_mw, row.q_mvar
    return net


def test_every_table_opens_with_pandas_in_utc(run):
    for table in ("branches", "injections", "forecasts", "outlook", "events"):
        rows = pd.read_parquet(run.path / table)
        assert str(rows.time.dt.tz) == "UTC"
        pd.testing.assert_frame_equal(rows, run[table])
    assert run.branches.time.unique().tolist() == list(coast.times(first=coast.START, last=coast.END)[:-1])
    assert set(run.outlook.time - run.outlook.issued) == {pd.Timedelta(lead) for lead in ("15min", "1h", "3h", "6h")}


def test_stored_loadings_are_pandapowers_with_and_without_curtailment(run):
    time = run.steps.time[run.steps.curtailed_mw.idxmax()]
    stored = run.branches[run.branches.time == time]
    for column, power in (("n1_loading_percent", "p_mw"), ("n1_uncurtailed_percent", "available_mw")):
        np.testing.assert_allclose(
            stored[column], list(analyse(net_at(run, time, power)).n1_loading_percent.values()), atol=0.01
        )


def test_available_power_is_the_feeds_and_output_is_capped_by_capacity_times_level(run):
    for name, capacity in coast.CAPACITY_MW.items():
        plant = run.injections[run.injections.name == name].set_index("time")
        np.testing.assert_allclose(plant.available_mw, coast.wind()[name][plant.index])
        np.testing.assert_allclose(plant.p_mw, np.minimum(plant.available_mw, capacity * plant.level_percent / 100))


def test_the_summary_adds_up_from_the_tables(run):
    plants = run.injections[run.injections.element == "sgen"]
    levels = plants.pivot(index="time", columns="name", values="level_percent")
    highest = run.branches.groupby("time")[["n1_loading_percent", "n1_uncurtailed_percent"]].max()
    assert run.summary["steps"] == 96
    assert run.summary["available_mwh"] == pytest.approx(plants.available_mw.sum() / 4)
    assert run.summary["curtailed_mwh"] == pytest.approx((plants.available_mw - plants.p_mw).sum() / 4)
    assert run.summary["set_point_changes"] == (levels != levels.shift(fill_value=100)).sum().sum() > 0
    assert [run.summary["insecure_steps"], run.summary["congested_steps"]] == (highest > 100).sum().tolist()


def test_scores_are_those_of_the_tables(run):
    both = run.outlook[run.outlook.time - run.outlook.issued == "1h"].merge(run.branches, on=["time", "name"])
    over = both.groupby("time")[["n1_q50_percent", "n1_uncurtailed_percent"]].max() > 100
    high = both[both.n1_q50_percent > 80]
    wind = run.forecasts[run.forecasts.time - run.forecasts.issued == "1h"].merge(run.injections, on=["time", "name"])
    scores = run.summary["scores"]["1h"]
    assert scores["dice"] == pytest.approx(2 * over.all(axis=1).sum() / over.sum().sum())
    assert scores["q90_exceeded"] == pytest.approx((high.n1_uncurtailed_percent > high.n1_q90_percent).mean(), abs=0.01)
    assert scores["nmae"] == pytest.approx(
        ((wind.q50_mw - wind.available_mw).abs() / wind.name.map(coast.CAPACITY_MW)).mean()
    )


def test_every_set_point_change_names_a_branch_and_its_twin_as_the_outage(run):
    changes = run.events[run.events.kind == "set_point"]
    assert len(changes) == run.summary["set_point_changes"]
    assert all(row.branch[:-1] == row.outage[:-1] and row.branch != row.outage for row in changes.itertuples())
    assert all(row.plant in row.message and row.branch in row.message for row in changes.itertuples())


def test_the_binding_schedule_is_what_comes_into_force(run):
    binding = run.schedule[run.schedule.binding & (run.schedule.time < coast.END)]
    in_force = run.injections[(run.injections.level_percent < 100) & (run.injections.time > coast.START)]
    columns = ["time", "name", "level_percent"]
    assert binding[columns].values.tolist() == in_force[columns].values.tolist()
    assert not run.schedule.binding.all()


def test_the_stored_scenario_gives_the_same_tables_again(run, tmp_path):
    coast.assert_same_tables(run, gridtwin.replay(run.path / "scenario.yaml", tmp_path / "again"))


def test_with_perfect_foresight_no_overload_remains_from_the_first_step_on(replay):
    run = replay(
        forecast={"model": "perfect"},
        feeds={"generation": coast.wind()[::-1].set_axis(coast.times())},
        start="2024-01-05 03:00",
    )
    both = run.outlook.merge(run.branches, on=["time", "name"])
    assert run.summary["congested_steps"] > 30
    assert run.summary["insecure_steps"] == 0
    np.testing.assert_allclose(both.n1_q90_percent, both.n1_uncurtailed_percent, atol=0.01)
    curtailed = run.injections[run.injections.level_percent < 100]
    assert (curtailed.p_mw < curtailed.available_mw).all()


def test_without_a_strategy_nothing_is_curtailed(replay, run):
    summary = replay(curtailment=UNCURTAILED).summary
    assert summary["curtailed_mwh"] == 0
    assert summary["insecure_steps"] == run.summary["congested_steps"] > 4 * run.summary["insecure_steps"]


def test_a_higher_percentile_buys_security_with_energy(replay, run):
    median = replay(uncertainty={"method": "none"}, forecast=PERSISTENCE)
    assert (median.outlook.n1_q90_percent == median.outlook.n1_q50_percent).all()
    assert median.summary["curtailed_mwh"] < run.summary["curtailed_mwh"]
    assert median.summary["insecure_steps"] > run.summary["insecure_steps"]


def test_cornish_fisher_is_near_the_empirical_quantiles_and_its_independent_form_is_narrower(replay, run):
    def width(run):
        rows = run.outlook[(run.outlook.name == "Inner a") & (run.outlook.time - run.outlook.issued == "1h")]
        return (rows.n1_q90_percent - rows.n1_q10_percent).mean()

    joint, independent = (
        replay(uncertainty={"method": method}, curtailment=UNCURTAILED)
        for method in ("cornish_fisher", "cornish_fisher_independent")
    )
    assert width(joint) == pytest.approx(width(run), rel=0.1)
    assert width(independent) < 0.95 * width(run)


def test_an_overload_by_load_is_unresolved_and_curtails_nothing(replay):
    feeds = {"generation": coast.wind() / 10, "load": coast.load() + 200}
    run = replay(forecast=PERFECT, feeds=feeds)
    assert run.summary["insecure_steps"] == run.summary["unresolved_steps"] == 96
    assert run.summary["curtailed_mwh"] == 0
    assert set(run.events.branch[run.events.kind == "unresolved"]) == {"Trafo a", "Trafo b"}


def test_a_step_that_diverges_is_insecure_and_does_not_spoil_the_next(replay):
    load, bad = coast.load(), pd.Timestamp("2024-01-05 12:00Z")
    sound = replay(forecast={"model": "perfect"}, feeds={"load": load})
    load.loc[bad, "Town"] = 5000
    run = replay(forecast={"model": "perfect"}, feeds={"load": load})
    assert (
        run.steps.time[run.steps.insecure].tolist() == run.events.time[run.events.kind == "diverged"].tolist() == [bad]
    )
    assert run.branches.n1_loading_percent[run.branches.time == bad].isna().all()
    assert run.steps.overload_probability[run.steps.time == bad - pd.Timedelta("6h")].item() == 1
    pd.testing.assert_frame_equal(run.branches[run.branches.time != bad], sound.branches[sound.branches.time != bad])


def test_an_islanding_outage_is_reported_with_what_it_cuts_off(replay):
    net = coast.coast_net()
    net.line.loc[net.line.name == "Outer b", "in_service"] = False
    run = replay(net=net, feeds={}, forecast=PERSISTENCE)
    (event,) = run.events[run.events.kind == "islanding"].itertuples()
    assert event.outage == "Outer a"
    assert "50.0 MW of generation" in event.message
    assert (run.steps.lost_generation_mw == 50).all()


def test_the_scenario_chooses_outages_and_branches(replay):
    run = replay(forecast=PERFECT, n1={"outages": ["trafo"], "branches": ["Inner *"]})
    assert set(run.branches.name) == set(run.outlook.name) == {"Inner a", "Inner b"}
    assert set(run.branches.worst_outage) <= {"Trafo a", "Trafo b", "base case"}
    assert sum("of 4 of the 6 branches" in note for note in run.summary["notes"]) == 2
    assert run.summary["congested_steps"] == 0


@pytest.mark.parametrize(
    ("keys", "grid_limit", "base_limit", "n1_limit"),
    [
        ({"n1": {"emergency_rating_percent": 130}}, None, 100, 130),
        ({"n1": {"emergency_rating_percent": 300}}, 50, 50, 150),
        ({"curtailment": {"max_loading_percent": 80}}, None, 80, 80),
    ],
)
def test_curtailment_holds_the_normal_and_the_emergency_limit(replay, keys, grid_limit, base_limit, n1_limit):
    net = coast.coast_net()
    net.line["max_loading_percent"] = grid_limit
    run = replay(net=net, forecast=PERFECT, **keys)
    used = max(run.branches.loading_percent.max() / base_limit, run.branches.n1_loading_percent.max() / n1_limit)
    assert run.summary["curtailed_mwh"] > 0
    assert 0.95 < used <= 1


def test_voltages_outside_their_limits_are_reported(replay):
    net = coast.coast_net()
    net.bus["max_vm_pu"] = [1.1, 1.1, 1.1, 0.99]
    run = replay(net=net, feeds={}, forecast=PERSISTENCE)
    pp.runpp(net)
    assert set(run.voltages.name) == {"Coast"}
    assert run.voltages.vm_pu.iloc[0] == pytest.approx(net.res_bus.vm_pu[3], abs=1e-5)
    assert run.summary["voltage_violation_steps"] == 96


def test_an_hourly_step_with_every_lead_stored(replay):
    run = replay(step="1h", output={"leads": "all"}, forecast={"model": "persistence", "horizon": "3h"})
    assert run.summary["steps"] == 24
    assert list(run.summary["scores"]) == ["1h", "2h", "3h"]
    assert run.summary["available_mwh"] == pytest.approx(coast.wind().loc[coast.START].sum().sum() / 4)
