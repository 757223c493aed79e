import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests import coast

STEADY = {"feeds": {}, "start": "2024-01-05 06:00", "end": "2024-01-05 09:00"}


def steady_net(**options):
    net = coast.coast_net(**options)
    net.sgen["p_mw"] = [70, 50]
    return net


@settings(max_examples=4, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 1000))
def test_the_ledger_sums_to_the_summary(replay, seed):
    run = replay(feeds={"generation": coast.wind(seed=seed)}, forecast={"model": "persistence", "horizon": "15min"})
    ledger = pd.read_parquet(run.path / "ledger")
    assert ledger.lost_mwh.sum() == pytest.approx(run.summary["curtailed_mwh"])
    assert (ledger.end - ledger.start).sum() == (run.injections.level_percent < 100).sum() * pd.Timedelta("15min")
    assert set(ledger.requested_by) == {"distribution"}
    assert ledger.bottleneck.notna().all()
    pd.testing.assert_frame_equal(ledger, run.ledger)


def test_a_measure_has_its_times_energy_and_cost(replay):
    actions = [
        {"at": "2024-01-05 06:45", "type": "set_level", "plants": "North", "level_percent": 30},
        {"at": "2024-01-05 07:45", "type": "set_level", "plants": "North", "level_percent": 60},
    ]
    plants = {"North": {"cost_per_mwh": 80}}
    ledger = replay(net=steady_net(), operator={"mode": "manual", "actions": actions}, plants=plants, **STEADY).ledger
    assert ledger.start.dt.hour.tolist() == [7, 8]
    assert ledger.end.dt.hour.tolist() == [8, 9]
    assert ledger[["level_percent", "lost_mwh", "cost", "requested_by"]].values.tolist() == [
        [30, 40, 3200, "operator"],
        [60, 10, 800, "operator"],
    ]


def test_a_transformer_makes_it_the_transmission_levels_request(replay):
    net = steady_net(trafo_mva=60)
    net.line["max_i_ka"] = 2.0
    ledger = replay(net=net, **STEADY).ledger
    assert set(ledger.requested_by) == {"transmission"}
    assert ledger.bottleneck.str.startswith("Trafo").all()


def test_a_name_that_is_a_formula_stays_text_in_the_csv(replay):
    net = steady_net()
    net.sgen["name"], net.line["name"] = ["=1+1", "=2+2"], ["@a", "+b", "-c", "=d"]
    written = pd.read_csv(replay(net=net, **STEADY).path / "ledger.csv")
    assert len(written)
    assert written[["plant", "bottleneck", "outage"]].map(lambda cell: cell[0] == "'").all(axis=None)


def test_without_curtailment_the_ledger_is_empty(replay):
    run = replay(**STEADY)
    assert pd.read_parquet(run.path / "ledger").empty
    assert (run.path / "ledger.csv").read_text().startswith("index,plant,start,end,")


def test_a_measure_that_lasts_over_several_parts_is_one(replay, monkeypatch):
    monkeypatch.setattr("adapters.run.ledger._PARTS_AT_ONCE", 1)
    actions = [
        {"at": "2024-01-05 21:00", "type": "set_level", "plants": "North", "level_percent": 30},
        {"at": "2024-01-06 04:00", "type": "set_level", "plants": "South", "level_percent": 30},
    ]
    period = {"start": "2024-01-05 06:00", "end": "2024-01-06 09:00", "step": "1h"}
    run = replay(net=steady_net(), operator={"mode": "manual", "actions": actions}, feeds={}, **period)
    assert run.summary["parts"] == 2
    lost_mw = [70 - 0.3 * coast.CAPACITY_MW["North"], 50 - 0.3 * coast.CAPACITY_MW["South"]]
    assert run.ledger.plant.tolist() == ["North", "South"]
    assert run.ledger.lost_mwh.tolist() == pytest.approx([11 * lost_mw[0], 4 * lost_mw[1]])
