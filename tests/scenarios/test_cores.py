"""What makes a replay quick must not change what it stores."""

import threading

import pandas as pd
import pytest

from adapters import cores
from twin.risk.outlook import Assessor

TABLES = ("branches", "injections", "forecasts", "outlook", "schedule", "steps", "events")
PERSISTENCE = {"model": "persistence", "horizon": "3h"}


@pytest.mark.parametrize("curtailment", [{}, {"min_hold": "1h", "cost_per_order": 200}])
def test_a_replay_on_several_cores_stores_the_tables_of_one(replay, monkeypatch, curtailment):
    threads, outlook = set(), Assessor.outlook
    monkeypatch.setattr(Assessor, "outlook", lambda *given: threads.add(threading.get_ident()) or outlook(*given))
    monkeypatch.setattr(cores, "usable_cores", lambda: 1)
    alone = replay(forecast=PERSISTENCE, curtailment=curtailment)
    assert len(threads) == 1
    monkeypatch.setattr(cores, "usable_cores", lambda: 3)
    shared = replay(forecast=PERSISTENCE, curtailment=curtailment)
    assert len(threads) > 1 and not shared["schedule"].binding.all()
    for table in TABLES:
        pd.testing.assert_frame_equal(shared[table], alone[table], check_exact=True)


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
