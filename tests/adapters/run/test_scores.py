import pandas as pd
import pytest

from tests import coast


def dice(forecast, realised):
    return 2 * (forecast & realised).sum() / (forecast.sum() + realised.sum())


def test_forecasts_are_scored_against_outcomes_in_later_parts(replay):
    run = replay(start="2024-01-05", end="2024-01-06 03:00", forecast={"model": "persistence", "horizon": "6h"})
    assert run.summary["parts"] == 2
    scores, lead = run.summary["scores"]["6h"], pd.Timedelta("6h")

    pairs = run.outlook[run.outlook.time - run.outlook.issued == lead].merge(run.branches, on=["time", "name"])
    pairs = pairs.assign(expected=pairs.n1_q50_percent > 100, came=pairs.n1_uncurtailed_percent > 100)
    by_step = pairs.groupby("time")[["expected", "came"]].any()
    congested = run.branches.groupby("time").n1_uncurtailed_percent.max() > 100
    assert scores["dice_by_branch"] == pytest.approx(dice(pairs.expected, pairs.came))
    assert scores["dice"] == pytest.approx(dice(by_step.expected, by_step.came))
    assert scores["dice_persistence"] == pytest.approx(
        dice(congested[by_step.index - lead].values, by_step.came.values)
    )
    assert scores["q90_cases"] == (pairs.n1_q50_percent > 80).sum()

    wind = run.forecasts[run.forecasts.time - run.forecasts.issued == lead].merge(run.injections, on=["time", "name"])
    error = (wind.q50_mw - wind.available_mw).abs() / wind.name.map(coast.CAPACITY_MW)
    assert scores["nmae"] == pytest.approx(error.mean())
