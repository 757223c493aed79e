"""The scores of a backtest. Errors are summed by season, lead and plant, so any of those can be pooled afterwards."""

import numpy as np

from twin.arrays import Integers, Reals, ratio
from twin.forecast.forecaster import DECILES, MEDIAN
from twin.scores.metrics import pinball

SEASONS = ("DJF", "MAM", "JJA", "SON")  # by their months, which holds in both hemispheres
LEAST_FOR_MAPE = 0.05  # of capacity; the percentage error of a calm has no bound
TIE = 1e-6  # of capacity: an outcome this near a decile equals it

_SUMS = (
    *("cases", "absolute", "squared", "absolute_mw", "squared_mw", "relative", "relative_cases"),
    *("pinball", "inside", "forecast", "outcome"),
)


class Tally:
    """One model's errors."""

    def __init__(self, leads: int, capacity_mw: Reals) -> None:
        self._capacity_mw = capacity_mw
        self.sums = np.zeros((len(_SUMS), len(SEASONS), leads, len(capacity_mw)))
        self._ranks = np.zeros((2, leads, len(capacity_mw), len(DECILES)))  # outcomes below each decile, and not above

    def add(self, deciles_mw: Reals, outcome_mw: Reals, month: Integers) -> None:
        """[origins, leads, plants, deciles], [origins, leads, plants] with NaN for no reading, and [origins, leads]."""
        deciles, outcome = deciles_mw / self._capacity_mw[:, None], outcome_mw / self._capacity_mw
        miss = outcome[..., None] - deciles
        error, running = np.abs(miss[..., MEDIAN]), outcome >= LEAST_FOR_MAPE
        error_mw, inside = error * self._capacity_mw, (miss[..., 0] >= -TIE) & (miss[..., -1] <= TIE)
        terms = [
            *(np.ones_like(error), error, error**2, error_mw, error_mw**2, ratio(error, outcome * running), running),
            *(pinball(deciles, DECILES, outcome), inside, deciles[..., MEDIAN], outcome),
        ]
        measured, season = np.where(np.isnan(outcome), 0, terms), month % 12 // 3
        for each in np.unique(season):
            self.sums[:, each] += (measured * (season == each)[..., None]).sum(axis=1)
        self._ranks += [(miss < -TIE).sum(axis=0), (miss <= TIE).sum(axis=0)]

    def reliability(self, plants: Integers) -> Reals:
        """[leads, deciles]: the share of outcomes below each. Ties, as in a calm, count on the side that fits."""
        cases = self.sums[0][..., plants].sum(axis=(0, 2))[:, None]
        below, not_above = ratio(self._ranks[:, :, plants].sum(axis=2), cases, np.nan)
        return np.clip(DECILES, below, not_above)


def scores(sums: Reals, reference: Reals, hours_per_case: Reals | float) -> dict[str, Reals]:
    """From sums of a `Tally`, and those of persistence over the same cases. NaN where there is nothing to score.

    MAPE and PAR are Devi et al. (2021), eqs. 3.8 and 3.10; the relative errors and full-load hours are Li (2023),
    eqs. 16 to 18. All are shares, not percentages.
    """
    total = dict(zip(_SUMS, sums, strict=True))
    mean = {name: ratio(value, total["cases"], np.nan) for name, value in total.items()}
    return {
        "cases": total["cases"].astype(np.int64),
        "mae_mw": mean["absolute_mw"],
        "rmse_mw": np.sqrt(mean["squared_mw"]),
        "mape": ratio(total["relative"], total["relative_cases"], np.nan),
        "nmae": mean["absolute"],
        "nrmse": np.sqrt(mean["squared"]),
        "par": 1 - np.sqrt(mean["squared"]),
        "full_load_hours": total["forecast"] * hours_per_case,
        "measured_full_load_hours": total["outcome"] * hours_per_case,
        "pinball": mean["pinball"],
        "coverage": mean["inside"],
        "skill": 1 - ratio(total["absolute"], reference[_SUMS.index("absolute")], np.nan),
    }
