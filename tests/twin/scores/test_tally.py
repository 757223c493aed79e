import numpy as np
import pytest

from twin.scores.tally import SEASONS, Tally, scores


def tally_of(medians_mw, outcomes_mw, months=None):
    """One lead of a 10 MW plant, with deciles from 2 MW below the median to 2 MW above."""
    deciles_mw = np.maximum(np.array(medians_mw)[:, None] + np.linspace(-2, 2, 9), 0)
    tally = Tally(1, np.array([10.0]))
    months = np.array(months or [1] * len(medians_mw))
    tally.add(deciles_mw[:, None, None], np.array(outcomes_mw, float)[:, None, None], months[:, None])
    return tally


def test_the_scores_of_three_cases_by_hand():
    outcomes = [4, 8, 0, np.nan]
    model, reference = (tally_of(each, outcomes).sums.sum(axis=(1, 2, 3)) for each in ([5, 5, 2, 9], [8, 4, 0, 0]))
    figures = scores(model, reference, 0.25)
    expected = {"cases": 3, "mae_mw": 2, "rmse_mw": (14 / 3) ** 0.5, "nmae": 0.2, "par": 1 - (0.14 / 3) ** 0.5}
    expected |= {"mape": (1 / 4 + 3 / 8) / 2, "coverage": 2 / 3, "skill": 1 - 6 / 8, "full_load_hours": 1.2 / 4}
    assert {name: figures[name] for name in expected} == pytest.approx(expected)


def test_december_belongs_with_january():
    cases = tally_of([5] * 4, [5] * 4, [12, 1, 3, 11]).sums[0, :, 0, 0]
    assert dict(zip(SEASONS, cases, strict=True)) == {"DJF": 2, "MAM": 1, "JJA": 0, "SON": 1}


def test_a_foreseen_calm_is_reliable_at_the_deciles_that_equal_it():
    observed = tally_of([0] * 5, [0] * 5).reliability(np.array([0]))[0]
    assert observed == pytest.approx([0.1, 0.2, 0.3, 0.4, 0.5, 1, 1, 1, 1])
