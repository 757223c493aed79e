"""What makes a replay quick must not change what it stores."""

import threading

import numpy as np
import pandas as pd
import pytest

import scenarios.modes.replay
from adapters import cores
from adapters.run.writer import RunWriter
from sim.forecasting import Forecasting
from tests import coast

PERSISTENCE = {"model": "persistence", "horizon": "3h"}
SWITCHING = {
    "events": [
        {"type": "trip", "branches": "Trafo a", "at": "2024-01-04 20:00", "until": "2024-01-04 22:00"},
        {"type": "maintenance", "branches": "Inner a", "at": "2024-01-05 03:00", "until": "2024-01-05 04:00"},
    ],
    "operator": {
        "actions": [
            {"at": "2024-01-05 06:00", "type": "switch_off", "branch": "Inner b"},
            {"at": "2024-01-05 08:00", "type": "switch_on", "branch": "Inner b"},
        ]
    },
}


@pytest.mark.parametrize("keys", [SWITCHING, {"curtailment": {"min_hold": "1h", "cost_per_order": 200}}])
def test_a_replay_on_several_cores_stores_the_tables_and_checkpoints_of_one(replay, monkeypatch, keys):
    threads, states, forecast, commit = set(), [], Forecasting.forecast, RunWriter.commit
    monkeypatch.setattr(Forecasting, "forecast", lambda *given: threads.add(threading.get_ident()) or forecast(*given))
    monkeypatch.setattr(RunWriter, "commit", lambda writer, *given: states.append(given[0]) or commit(writer, *given))
    monkeypatch.setattr("sim.prefetch.LARGE_GRID", 0)
    runs = []
    for count in (1, 3):
        monkeypatch.setattr(scenarios.modes.replay, "usable_cores", lambda count=count: count)
        runs.append(replay(forecast=PERSISTENCE, start="2024-01-04 10:00", end="2024-01-05 14:00", **keys))
        assert len(threads) == len(runs)
    assert not runs[1]["schedule"].binding.all()
    coast.assert_same_tables(*runs)
    assert len(states) == 6
    np.testing.assert_equal(states[3:], states[:3])


def test_a_failure_on_another_core_ends_the_replay_and_its_threads(replay, monkeypatch):
    forecast, before = Forecasting.forecast, threading.active_count()

    def failing(forecasting, known):
        if threading.current_thread().name.startswith("forecast"):
            raise MemoryError
        return forecast(forecasting, known)

    monkeypatch.setattr(Forecasting, "forecast", failing)
    monkeypatch.setattr(scenarios.modes.replay, "usable_cores", lambda: 2)
    with pytest.raises(MemoryError):
        replay(forecast=PERSISTENCE)
    assert threading.active_count() <= before


def test_the_advice_for_a_lead_is_the_same_whichever_others_are_stored(replay):
    some, every = (
        replay(forecast=PERSISTENCE, curtailment={"min_hold": "2h"}, output={"leads": leads})["schedule"]
        for leads in (["1h", "3h"], "all")
    )
    expected = every[(every.time - every.issued).isin(pd.to_timedelta(["1h", "3h"]))].reset_index(drop=True)
    assert len(expected)
    pd.testing.assert_frame_equal(some, expected)


@pytest.mark.parametrize(("variable", "expected"), [("1", 1), ("64", 3), ("0", 3), ("", 3), ("4,2", 3)])
def test_omp_num_threads_caps_the_cores(monkeypatch, variable, expected):
    monkeypatch.setattr(cores.os, "sched_getaffinity", lambda _: {0, 1, 2}, raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", variable)
    assert cores.usable_cores() == expected
