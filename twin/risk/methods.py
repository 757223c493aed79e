"""From the errors of the sources to the error of a loading (Memmel et al. 2021, II-C).

A method takes sensitivities [constraints, sources] and errors [samples, sources], and gives equally likely errors of
each loading, [constraints, values]. All three may have the leads as a first axis. Whoever takes quantiles of them sorts
them, which is also the rearrangement that mends the tails of a Cornish-Fisher expansion.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from twin.arrays import Reals

Method = Callable[[Reals, Reals], Reals]

_NORMAL_QUANTILES = ndtri((np.arange(200) + 0.5) / 200)


def empirical(sensitivity: Reals, errors: Reals) -> Reals:
    """Eq. 3, for each past error vector."""
    return sensitivity @ errors.mT


def cornish_fisher(sensitivity: Reals, errors: Reals) -> Reals:
    """Eq. 7 on the cumulants of the projected errors, which keeps the dependence between the sources."""
    return expansion(cumulants(empirical(sensitivity, errors)), _NORMAL_QUANTILES)


def cornish_fisher_independent(sensitivity: Reals, errors: Reals) -> Reals:
    """Eq. 7 on cumulants summed by eq. 6, as in the paper. Too narrow where neighbouring farms err together."""
    by_order = enumerate(cumulants(errors.mT), 1)
    summed = [np.vecdot(sensitivity.astype(float) ** order, kappa[..., None, :]) for order, kappa in by_order]
    return expansion(np.array(summed), _NORMAL_QUANTILES)


def cumulants(samples: Reals) -> Reals:
    """[5, rows]: the first five cumulants of each row, from its central moments (eq. 5)."""
    mean = samples.mean(axis=-1, dtype=float)
    centred = samples - mean[..., None]
    square = centred * centred
    cube = square * centred
    factors = [(centred, centred), (square, centred), (square, square), (cube, square)]
    m2, m3, m4, m5 = (np.vecdot(a, b) / samples.shape[-1] for a, b in factors)
    return np.array([mean, m2, m3, m4 - 3 * m2**2, m5 - 10 * m3 * m2])


def expansion(kappa: Reals, xi: Reals) -> Reals:
    """[rows, quantiles] by eq. 7, from five cumulants and the standard normal's quantiles `xi`."""
    sigma = np.sqrt(kappa[1])
    k3, k4, k5 = (kappa[order - 1] / np.maximum(sigma, 1e-9) ** order for order in (3, 4, 5))
    coefficients = np.stack([np.ones_like(k3), k3, k4, k3**2, k5, k3 * k4, k3**3], axis=-1)
    polynomials = [
        xi,
        (xi**2 - 1) / 6,
        (xi**3 - 3 * xi) / 24,
        -(2 * xi**3 - 5 * xi) / 36,
        (xi**4 - 6 * xi**2 + 3) / 120,
        -(xi**4 - 5 * xi**2 + 2) / 24,
        (12 * xi**4 - 53 * xi**2 + 17) / 324,
    ]
    return kappa[0][..., None] + sigma[..., None] * (coefficients @ np.array(polynomials))


def rank(level: float, count: int) -> int:
    """The position of a quantile among `count` sorted values: the lowest that at most 1 - level of them exceed."""
    return min(max(math.ceil(level * count - 1e-9) - 1, 0), count - 1)


METHODS: dict[str, Method] = {
    "empirical": empirical,
    "cornish_fisher": cornish_fisher,
    "cornish_fisher_independent": cornish_fisher_independent,
    "none": empirical,  # of the single error 0, since no errors are kept
}
