import json

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from adapters.errors import InputError
from adapters.run.layout import claimed
from scenarios.config.loading import load_scenario
from scenarios.config.schema.dispatch import Dispatch
from scenarios.studies.dispatch.day import day_of
from tests import coast
from tests.twin.dispatch.cases import Case, two_plants

SMALL = {"scenarios": 3, "independent_scenarios": 9, "fresh_scenarios": 20, "cycles": 4}
END = "2024-01-05 03:00"
NAME = "=Gas <b>"


def own_net():
    net = coast.coast_net()
    net.trafo[["tap_side", "tap_changer_type"]] = "hv", "Ratio"
    net.trafo[["tap_neutral", "tap_min", "tap_max", "tap_pos", "tap_step_percent"]] = 0.0, -2.0, 2.0, 0.0, 1.5
    pp.create_gen(net, 2, 10, name=NAME, min_p_mw=5, max_p_mw=60, min_q_mvar=-20, max_q_mvar=20)
    pp.create_shunt(net, 1, -3, max_step=2)
    pp.create_poly_cost(net, 0, "ext_grid", 40, cp2_eur_per_mw2=0.05)
    pp.create_poly_cost(net, 0, "gen", 30, cp0_eur=100, cp2_eur_per_mw2=0.1)
    return net


def study(folder, *arguments, net=None, dispatch=SMALL, **keys):
    scenario = coast.write_scenario(folder, net or own_net(), **{"end": END, "study": {"dispatch": dispatch}} | keys)
    return coast.call("study", "dispatch", scenario, "--out", folder / "out", *arguments)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dispatch")
    result = study(folder)
    assert result.returncode == 0, result.stderr
    return folder / "out", result


def test_pandapower_confirms_a_schedule_from_the_tables_alone(finished):
    key = (
        "objective == 'cost' and solver == 'mabc' and scenario_kind == 'correlated' and time == '2024-01-05T02:00:00Z'"
    )
    schedule, hours, wind = (pd.read_csv(finished[0] / f"{name}.csv") for name in ("schedule", "hours", "wind"))
    net, costs = own_net(), []
    net.load["scaling"] = coast.load().loc["2024-01-05 02:00":"2024-01-05 02:45", "Town"].mean() / 40
    for row in schedule.query(key).to_dict("records"):
        net[row["element"]].loc[row["index"], row["quantity"]] = row["value"]
    for _, farms in wind.query(key.split(" and ", 2)[2]).groupby("scenario"):
        net.sgen.loc[farms["index"], "p_mw"] = farms.p_mw.to_numpy()
        pp.runpp(net, numba=False)
        bought, made = net.res_ext_grid.p_mw[0], net.res_gen.p_mw[0]
        costs.append(40 * bought + 0.05 * bought**2 + 100 + 30 * made + 0.1 * made**2)
        assert abs(net.res_gen.q_mvar[0]) <= 20.01
    assert len(set(costs)) == 3
    assert hours.query(f"{key} and judged_on == 'own'").cost.item() == pytest.approx(np.mean(costs), abs=0.01)
    assert set(schedule.quantity) == {"p_mw", "vm_pu", "tap_pos", "step"}


def test_both_solvers_meet_both_kinds_of_scenario_for_both_objectives(finished):
    folder, result = finished
    summary = json.loads((folder / "summary.json").read_text())
    assert (summary["kind"], summary["hours"], summary["synthetic"]) == ("dispatch", 3, [])
    assert {
        (each["objective"], each["solver"], each["scenario_kind"], each["count"]) for each in summary["schedules"]
    } == {
        (objective, solver, *kind)
        for objective in ("cost", "losses")
        for solver in ("abc", "mabc")
        for kind in (("correlated", 3), ("independent", 9))
    }
    assert all(f"{each['fresh_cost']:,.0f}" in result.stdout for each in summary["schedules"][:4])
    assert "keep their values" not in result.stderr  # the generator is in no feed, but it is dispatched


def test_names_stay_text(finished):
    assert NAME not in (finished[0] / "report.html").read_text("utf-8")
    assert f"'{NAME}" in set(pd.read_csv(finished[0] / "schedule.csv").name)


def test_the_saved_scenario_gives_the_same_schedule_also_when_it_is_the_only_one(finished, tmp_path):
    only = ("objectives=losses", "solvers=mabc", "independent_scenarios=0")
    overrides = [word for each in only for word in ("--set", f"study.dispatch.{each}")]
    assert coast.call("study", "dispatch", finished[0] / "scenario.yaml", "--out", tmp_path, *overrides).returncode == 0
    rows = (tmp_path / "schedule.csv").read_text().splitlines()[1:]
    first = (finished[0] / "schedule.csv").read_text().splitlines()
    assert rows == [row for row in first if row.startswith("losses,mabc,correlated")]


def test_identical_transformers_in_parallel_stand_on_the_same_tap(finished):
    taps = pd.read_csv(finished[0] / "schedule.csv").query("quantity == 'tap_pos'")
    by_hour = taps.groupby(["objective", "solver", "scenario_kind", "time"]).value
    assert set(by_hour.size()) == {2} and set(by_hour.nunique()) == {1} and taps.value.any()


def test_a_meter_at_its_set_point_is_not_learnt_as_a_calm(tmp_path):
    def north_mw(name, **feeds):
        file = coast.write_scenario(tmp_path / name, own_net(), {"load": coast.load()} | feeds, end=END)
        return day_of(load_scenario(file), Dispatch(**SMALL), "scenario").inputs.truth[:380].mean(axis=0)

    wind, held = coast.wind(), slice("2024-01-01 12:00", "2024-01-04 11:45")
    metered = wind.copy()
    metered.loc[held, "North"] = metered.loc[held, "North"].clip(upper=0.3 * coast.CAPACITY_MW["North"])
    levels = pd.DataFrame(
        {"North": [30, 100]}, pd.DatetimeIndex([held.start, "2024-01-04 12:00"], tz="UTC", name="time")
    )
    true = north_mw("true", generation=wind, weather=coast.weather(wind))
    learnt = north_mw("metered", generation=metered, weather=coast.weather(wind), set_points=levels)
    assert learnt == pytest.approx(true, rel=0.1)


def test_a_folder_that_another_study_is_writing_is_refused(tmp_path):
    with claimed(tmp_path / "out"):
        result = study(tmp_path)
    assert (result.returncode, "another process is writing" in result.stderr) == (2, True)


def test_scenarios_do_not_depend_on_the_wind_of_the_day_itself(tmp_path):
    def scenarios(wind):
        file = coast.write_scenario(tmp_path, feeds={"generation": wind}, end=END)
        return day_of(load_scenario(file), Dispatch(**SMALL), "scenario").wind["correlated"]

    calm = coast.wind()
    calm.loc[coast.START :] /= 10
    assert scenarios(calm) == pytest.approx(scenarios(coast.wind()))


def test_a_limit_that_cannot_be_kept_is_named_everywhere(tmp_path):
    net = two_plants()
    net.load["p_mw"], net.poly_cost = 230.0, net.poly_cost[:0]
    result = study(tmp_path, net=net, feeds={}, end="2024-01-05 01:00", dispatch={"solvers": "abc", "cycles": 5})
    assert result.returncode == 0
    assert "Only losses are minimised" in result.stderr
    assert "at 00:00 UTC in 100% of scenarios: Cheap: p_mw 130 against 100." in result.stdout
    assert pd.read_csv(tmp_path / "out" / "violations.csv").excess.tolist() == pytest.approx([30], abs=0.01)
    assert "1 of 1 schedule still" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_the_built_in_example_needs_no_files_and_says_what_is_synthetic(tmp_path):
    overrides = ["end=2024-04-01 02:00", *(f"study.dispatch.{key}={value}" for key, value in SMALL.items())]
    result = coast.call("study", "dispatch", *(word for each in overrides for word in ("--set", each)), cwd=tmp_path)
    summary = json.loads((tmp_path / "runs" / "dispatch-ieee30" / "summary.json").read_text())
    assert summary["controls"] == {"p_mw": 5, "vm_pu": 6, "tap_pos": 4, "step": 2}
    assert [sentence in result.stderr for sentence in summary["synthetic"]] == [True, True]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"start": "2024-01-02", "end": "2024-01-03"}, "North, South need 3 days of readings"),
        ({"end": "2024-01-05 00:45"}, "at least one hour"),
        ({"dispatch": {"ramps_mw_per_hour": {"Coal": 5}}}, "'Coal' names no dispatched generator"),
    ],
)
def test_a_scenario_that_cannot_be_studied_is_refused_and_leaves_nothing(tmp_path, keys, words):
    result = study(tmp_path, **keys)
    assert (result.returncode, (tmp_path / "out").exists()) == (2, False)
    assert words in result.stderr


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda net: net.poly_cost.drop([0, 1], inplace=True), "no generator has a row in poly_cost"),
        (lambda net: pp.create_pwl_cost(net, 0, "gen", [[0, 100, 50]], check=False), "costs in pwl_cost"),
        (lambda net: pp.create_poly_cost(net, 0, "gen", 1, check=False), "poly_cost 2: an earlier row"),
        (lambda net: net.gen.update({"min_p_mw": [120.0]}), r"gen 0: min_p_mw \(120\) is above max_p_mw \(100\)"),
        (lambda net: net.gen.update({"controllable": [False]}), "nothing to dispatch"),
        (lambda net: pp.set_user_pf_options(net, distributed_slack=True), "does not model"),
    ],
)
def test_a_grid_whose_costs_or_limits_cannot_be_used_is_refused(spoil, words):
    net = two_plants()
    net.gen["controllable"] = True
    spoil(net)
    with pytest.raises(InputError, match=words):
        Case(net, objectives="cost")
