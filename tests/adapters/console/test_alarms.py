import numpy as np

from adapters.console.alarms import alarms_of
from adapters.console.frame import Ahead, Loadings, corridors

MINUTES = np.array([15, 60, 240])


def alarms(**branches):
    """Each branch has its probabilities at the three leads, and may have loadings `now`, `uncurtailed` and `next`."""

    def column(key, otherwise):
        return np.array([branch.get(key, otherwise) for branch in branches.values()], float)

    count, now, probability = len(branches), column("now", 50), column("p", [0, 0, 0]).T
    loadings = Loadings(
        name=np.array(list(branches), object),
        corridor=np.arange(count),
        limit_percent=np.full(count, 100.0),
        base_percent=now / 2,
        n1_percent=now,
        uncurtailed_percent=np.maximum(column("uncurtailed", 0), now),
        worst_outage=np.full(count, "twin", object),
        really_overloaded=np.zeros(count, bool),
        overloaded=now > 100,
        out=np.zeros(count, bool),
        past_percent=now[None],
        next_percent=column("next", 50),
    )
    median = 80 + 40 * probability
    ahead = Ahead(
        MINUTES,
        median - 9,
        median,
        median + 9,
        probability,
        np.full(median.shape, "twin", object),
        False,
        np.zeros(3, bool),
    )
    return {alarm["branches"][0]: alarm for alarm in alarms_of(loadings, ahead)}


def test_present_overloads_come_first_then_the_likely_and_near_then_what_is_held():
    ranked = alarms(
        held={"uncurtailed": 150, "p": [1, 1, 1]},
        far={"p": [0, 0, 1]},  # 1 / 4
        unlikely={"p": [0.2, 0, 0]},  # 0.2 / 1.09
        soon={"p": [0, 0.5, 0.9]},  # 0.5 / 1.41
        slight={"now": 101},
        severe={"now": 140},
        calm={"p": [0.09, 0.09, 0.09]},
        unknown={"now": np.nan, "p": [np.nan] * 3},
    )
    assert list(ranked) == ["severe", "slight", "soon", "far", "unlikely", "held"]


def test_an_alarm_names_its_most_urgent_lead_and_its_first():
    alarm = alarms(line={"p": [0.1, 0.8, 0.9]})["line"]
    assert (alarm["probability"], alarm["minutes"], alarm["first_minutes"]) == (0.8, 60, 15)


def test_orders_that_would_overload_a_branch_raise_an_alarm_at_once():
    ranked = alarms(released={"uncurtailed": 130, "next": 130, "p": [1, 1, 1]}, by_hand={"next": 104})
    assert [(alarm["kind"], alarm["minutes"]) for alarm in ranked.values()] == [("expected", 15)] * 2


def test_a_corridor_is_one_kind_of_branch_between_two_buses_in_either_direction():
    assert corridors(["line", "line", "trafo", "line"], [1, 2, 1, 1], [2, 1, 2, 3]) == [0, 0, 1, 2]
