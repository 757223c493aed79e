"""Small linear cases. Every branch is rated 100 MVA, so a sensitivity is a share of the plant's power."""

from dataclasses import replace

import numpy as np

from twin.control.congestion import Congestion
from twin.control.fleet import Fleet
from twin.control.strategy import CurtailmentProblem


def problem_of(loading, sensitivity, available, capacity=None, transmission=None, percentile=0.9, **of_fleet):
    available = np.array(available, float).reshape(len(available), -1)
    loading, sensitivity = np.array(loading, float).reshape(len(loading), -1), np.array(sensitivity, float)
    rows, plants = sensitivity.shape
    fleet = Fleet(
        injection=np.arange(plants),
        capacity_mw=np.full(plants, 100.0) if capacity is None else np.array(capacity, float),
        levels_percent=np.tile([60.0, 30, 0], (plants, 1)),
        highest_percent=np.full(plants, 100.0),
        continuous=np.zeros(plants, bool),
        priority=np.zeros(plants, int),
        cost_per_mwh=np.ones(plants),
        connected=np.arange(plants, dtype=float),
    )
    fleet = replace(fleet, **{name: np.array(value, vars(fleet)[name].dtype) for name, value in of_fleet.items()})
    congestion = Congestion(
        branch=np.arange(rows),
        contingency=np.arange(rows) + 10,
        transmission=np.array(transmission or [False] * rows),
        rating_mva=np.full(rows, 100.0),
        limit_percent=np.full(rows, 100.0),
        loading_percent=loading,
        sensitivity=sensitivity,
        per_storage_mw=np.zeros((rows, 0)),
        output_mw=available,
        percentile=percentile,
    )
    problem = CurtailmentProblem(
        fleet, available, 0.3, lambda level: congestion.with_output(problem.output_mw(level)), np.zeros(plants)
    )
    return problem


def continuous(plants):
    return {"continuous": [True] * plants, "levels_percent": [[0]] * plants}
