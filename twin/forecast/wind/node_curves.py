"""The two wind power curves between which Memmel et al. (2021, section II-B1) choose for each node.

Both are kept as their output, a share of capacity, at the wind speeds `SPEEDS_M_S`.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from twin.arrays import Reals

SPEEDS_M_S = np.linspace(0, 50, 501)
# Of the five parameters, in the order of `logistic`.
LOWEST = (0.0, 0.0, 0.5, 1.0, 0.1)
HIGHEST = (0.2, 1.0, 40.0, 20.0, 10.0)


def logistic(speed_m_s: Reals, parameters: Reals) -> Reals:
    """The five-parameter logistic function d + (a - d) / (1 + (v / c)^b)^g, from a in a calm to d in a storm."""
    a, d, c_m_s, b, g = parameters
    return d + (a - d) * expit(-b * np.log(np.maximum(speed_m_s, 1e-6) / c_m_s)) ** g


def fitted_logistic(speed_m_s: Reals, residuals_of: Callable[[Reals], Reals]) -> Reals:
    """The curve with the least squares of `residuals_of(output at these speeds)`."""
    guess = [0.01, 0.9, np.clip(np.quantile(speed_m_s, 0.7), 1, 30), 4.0, 1.0]
    best = least_squares(
        lambda parameters: residuals_of(logistic(speed_m_s, parameters)),
        guess,
        bounds=(LOWEST, HIGHEST),
        x_scale=guess[1:2] * 2 + guess[2:],
        ftol=1e-4,
        max_nfev=40,
    )
    return logistic(SPEEDS_M_S, best.x)


def distribution_mapping(speed_m_s: Reals, output: Reals) -> Reals:
    """F_P⁻¹(F_v(v)): each wind speed gives the output that is exceeded as often as it is."""
    ordered = np.sort(speed_m_s)
    rank = (np.searchsorted(ordered, SPEEDS_M_S) + np.searchsorted(ordered, SPEEDS_M_S, "right")) / 2
    return np.clip(np.quantile(output, rank / len(ordered)), 0, 1)


def output_of(curve: Reals, speed_m_s: Reals) -> Reals:
    return np.interp(speed_m_s, SPEEDS_M_S, curve)


def better_curve(speed_m_s: Reals, output: Reals) -> Reals:
    """Whichever of the two has the lower mean absolute error on these readings."""
    curves = fitted_logistic(speed_m_s, lambda fit: fit - output), distribution_mapping(speed_m_s, output)
    return min(curves, key=lambda curve: np.abs(output_of(curve, speed_m_s) - output).mean())
