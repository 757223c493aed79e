"""Wind power errors by bin of predicted power (Memmel et al. 2021, section II-C1 and eq. 4), as shares of capacity."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from twin.arrays import Integers, Reals
from twin.forecast.forecaster import DECILES, MEDIAN

BINS = 10
FEWEST_ERRORS = 50
CENTRES = (np.arange(BINS) + 0.5) / BINS
# Names in scipy.stats. Pearson's third type is a shifted gamma distribution, which also takes the sample's skewness.
FAMILIES = ("norm", "laplace", "logistic", "gumbel_r", "gumbel_l", "pearson3")
UNTAUGHT_SPREAD = (0.1, 0.2)  # the standard deviation that is assumed at no or full power, and at half power


def best_distribution(errors: Reals) -> tuple[str, Reals]:
    """The family with the least Kolmogorov-Smirnov distance from the sample, and its deciles. Fitted by moments."""
    from scipy import stats  # takes most of a second

    mean, deviation = errors.mean(), max(errors.std(), 1e-9)
    standard = np.sort(errors - mean) / deviation
    steps = np.arange(len(errors) + 1) / len(errors)
    fits = []
    for name in FAMILIES:
        family, shape = getattr(stats, name), [np.mean(standard**3)] * (name == "pearson3")
        centre, variance = family.stats(*shape)
        probability = family.cdf(centre + np.sqrt(variance) * standard, *shape)
        distance = max((steps[1:] - probability).max(), (probability - steps[:-1]).max())
        fits.append((distance, name, shape, centre, variance))
    _, name, shape, centre, variance = min(fits)
    return name, mean + deviation * (getattr(stats, name).ppf(DECILES, *shape) - centre) / np.sqrt(variance)


def fitted_deciles(errors: Reals) -> Reals:
    return best_distribution(errors)[1]


def sample_deciles(errors: Reals) -> Reals:
    return np.quantile(errors, DECILES)


def deciles_by_bin(predicted: Reals, measured: Reals, deciles_of: Callable[[Reals], Reals]) -> Reals:
    """[deciles, bins] of measured less predicted power. A bin with few errors lies between its neighbours."""
    present = ~np.isnan(predicted + measured)
    errors, bins = (measured - predicted)[present], np.clip(predicted[present] * BINS, 0, BINS - 1).astype(int)
    full = np.flatnonzero(np.bincount(bins, minlength=BINS) >= FEWEST_ERRORS)
    if len(full):
        table = np.array([deciles_of(errors[bins == each]) for each in full])
        return np.array([np.interp(np.arange(BINS), full, decile) for decile in table.T])
    if len(errors) >= FEWEST_ERRORS:
        return np.repeat(deciles_of(errors)[:, None], BINS, axis=1)
    return _untaught()


def _untaught() -> Reals:
    least, most = UNTAUGHT_SPREAD
    return np.outer(ndtri(DECILES), least + (most - least) * 4 * CENTRES * (1 - CENTRES))


def fitted_leads(horizon: int) -> Integers:
    """Errors grow smoothly with the lead, so a few leads are fitted and the others lie between."""
    return np.unique([1, max(horizon // 3, 1), horizon])


def at_every_lead(tables: list[Reals], leads: Integers) -> Reals:
    """[deciles, bins, leads] from a table for each of the `fitted_leads`."""
    weights = [np.interp(np.arange(1, leads[-1] + 1), leads, unit) for unit in np.eye(len(leads))]
    return np.stack(tables, axis=-1) @ np.array(weights)


def median_error(table: Reals, predicted: Reals) -> Reals:
    """From [deciles, bins], in the shape of `predicted`."""
    return np.interp(predicted, CENTRES, table[MEDIAN])


def error_deciles(table: Reals, predicted: Reals) -> Reals:
    """[deciles, leads, sources] from [deciles, bins, leads, sources or 1], on straight lines between the bins."""
    weights = np.maximum(1 - BINS * np.abs(np.clip(predicted, *CENTRES[[0, -1]]) - CENTRES[:, None, None]), 0)
    return (table * weights).sum(axis=1)
