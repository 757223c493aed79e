import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import gridtwin
from scenarios.build.inputs.assembly import assemble, inputs_of
from scenarios.build.inputs.readings import read_feeds
from scenarios.config.loading import load_scenario
from tests import coast

MOMENT = pd.Timestamp("2024-01-05 03:00", tz="UTC")
SHORT = {"start": "2024-01-05 02:00", "end": "2024-01-05 04:00", "forecast": {"model": "perfect", "horizon": "15min"}}


@pytest.fixture
def scenario(tmp_path):
    return lambda **keys: load_scenario(coast.write_scenario(tmp_path, **SHORT | keys))


def power_mva(inputs):
    power = inputs.coupling.power_mva(inputs.truth[inputs.feeds.calendar.row(MOMENT)])
    return dict(zip(inputs.grid.model.grid.injections.name, power, strict=True))


def loadings(net):
    pp.runpp(net, numba=False)
    return np.concatenate([net.res_line.loading_percent, net.res_trafo.loading_percent])


def test_a_built_out_and_reinforced_grid_flows_as_in_pandapower_with_the_circuits_drawn_singly(replay):
    branches = {"Inner a": {"added_circuits": 1}, "Outer *": {"rating_percent": 150}, "Trafo b": {"rating_percent": 80}}
    run = replay(plants={"North": {"scale": 1.5}}, branches=branches, curtailment={"strategy": "none"}, **SHORT)
    net, town_mw = coast.coast_net(), coast.load().Town[MOMENT]
    net.sgen["p_mw"] = coast.wind().loc[MOMENT].to_numpy() * [1.5, 1]
    net.load[["p_mw", "q_mvar"]] = [town_mw, town_mw / 4]
    net.line.loc[[1, 3], "max_i_ka"] = 0.75
    pp.create_line_from_parameters(net, 1, 2, 10, 0.1, 0.3, 9, 0.5)
    cases = [loadings(net)]
    for table, index in [*(("line", index) for index in range(5)), ("trafo", 0), ("trafo", 1)]:
        net[table].loc[index, "in_service"] = False
        cases.append(loadings(net))
        net[table].loc[index, "in_service"] = True
    cases = np.array(cases) / [1, 1, 1, 1, 1, 1, 0.8]
    found, stored = run.branches.query("time == @MOMENT"), [0, 1, 2, 3, 5, 6]
    np.testing.assert_allclose(found.loading_percent, cases[0, stored], atol=0.01)
    np.testing.assert_allclose(found.n1_loading_percent, np.nanmax(cases, axis=0)[stored], atol=0.01)
    assert run.grid_plants.capacity_mw.tolist() == [150, 60]
    assert "These plants have 1.5 times their capacity and power: North." in run.summary["notes"]


def test_a_regional_series_is_shared_as_built_and_then_scaled(scenario):
    total = coast.wind().sum(axis=1).to_frame("All")
    feeds = {"generation": (total, {"spread": {"All": "wind"}})}
    power = power_mva(inputs_of(scenario(feeds=feeds, plants={"wind": {"scale": 2}, "South": {"scale": 1}}), "s"))
    assert [power["North"], power["South"]] == pytest.approx(total.All[MOMENT] * np.array([200, 60]) / 160)


def test_a_plant_without_a_feed_is_scaled_and_never_twice(scenario):
    net = coast.coast_net()
    net.sgen["q_mvar"] = 4.0
    larger = scenario(net=net, feeds={"load": coast.load()}, plants={"South": {"scale": 3}})
    again = assemble(larger, "s", inputs_of(larger, "s").grid, read_feeds(larger))
    assert power_mva(again)["South"] == 90 + 12j
    assert again.grid.model.grid.injections.capacity_mw.tolist() == [100, 180, 0]


def test_a_meter_at_its_cap_is_recognised_by_the_capacity_as_built(scenario):
    wind = coast.wind()[["North"]]
    held = wind.index.to_series().between("2024-01-05 02:00Z", "2024-01-05 03:45Z")
    levels = pd.DataFrame({"North": np.where(held, 5, 100)}, wind.index)
    feeds = {"generation": wind.clip(upper=levels), "set_points": levels, "weather": coast.weather(wind)}
    inputs = inputs_of(scenario(feeds=feeds, plants={"North": {"scale": 2}}), "s")
    assert wind.North[MOMENT] > 15
    assert power_mva(inputs)["North"].real == pytest.approx(2 * wind.North[MOMENT], abs=6)


def test_an_unknown_branch_is_refused(scenario):
    with pytest.raises(gridtwin.InputError, match=r"branches: 'Inner c' names no line .*\nDid you mean 'Inner"):
        inputs_of(scenario(branches={"Inner c": {"added_circuits": 1}}), "s")
