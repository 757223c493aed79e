"""The equations of the regional wind power model of Li et al. (2023). Power is a share of capacity."""

import numpy as np

from twin.arrays import Integers, Reals

# Table 1, by age group: commissioned before 2005, before 2015, and since.
GROUP_YEARS = (2005, 2015)
RATED_M_S = np.array([15.0, 13.5, 12.0])  # μ
SCALE_M_S = np.array([5.8, 5.2, 4.6])  # β
CUT_IN_M_S = 2.0
CUT_OUT_M_S = 19.0
USUAL_HUB_HEIGHT_M = (75.0, 100.0, 136.0)  # the paper's region; it gives no figure for the middle group
HELLMANN_EXPONENT = 0.28  # for terrain with obstacles of up to 15 m
MONTH_COVERED_S = 14 * 86400


def age_group(year: int) -> int:
    return int(np.searchsorted(GROUP_YEARS, year, "right"))


def scaled_gumbel(speed_m_s: Reals, location_m_s: Reals, scale_m_s: Reals) -> Reals:
    """Eq. 2 and 3: the Gumbel density over its peak, which is 1 / (β e)."""
    z = (speed_m_s - location_m_s) / scale_m_s
    return np.exp(1 - z - np.exp(-z))


def group_output(hub_speed_m_s: Reals) -> Reals:
    """Eq. 4 and 5, for [..., 3 age groups]: nothing, the rising flank, rated power, and the falling flank."""
    shifted_m_s = np.minimum(hub_speed_m_s, RATED_M_S) + np.maximum(hub_speed_m_s - CUT_OUT_M_S, 0)
    return np.where(hub_speed_m_s < CUT_IN_M_S, 0, scaled_gumbel(shifted_m_s, RATED_M_S, SCALE_M_S))


def hellmann(speed_m_s: Reals, height_m: Reals | float, to_height_m: Reals | float, exponent: Reals | float) -> Reals:
    """Eq. 6: the wind speed at another height."""
    return speed_m_s * (to_height_m / height_m) ** exponent


def correction_factors(unix_s: Integers, measured: Reals, modelled: Reals) -> Reals:
    """Eq. 20, [12 months, farms] from [times, farms]: the mean measured peak over the mean modelled peak.

    A month counts if both series cover two weeks of it. One that no year covers takes the factor of the latest month
    that counts, and NaN if there is none.
    """
    months, first = np.unique(unix_s.astype("datetime64[s]").astype("datetime64[M]").astype(int), return_index=True)
    both = ~np.isnan(measured + modelled)
    step_s = np.diff(unix_s[:2]).sum()
    counts = np.add.reduceat(both, first, dtype=int) * step_s >= MONTH_COVERED_S
    peaks = np.array([np.maximum.reduceat(np.where(both, each, 0), first) for each in (measured, modelled)]) * counts
    factors, latest = np.full((12, measured.shape[1]), np.nan), np.full(measured.shape[1], np.nan)
    for position, month in enumerate(months % 12):
        real, model = peaks[:, months % 12 == month].sum(axis=1)
        np.divide(real, model, out=factors[month], where=model > 0)
        latest = np.where(peaks[1, position] > 0, factors[month], latest)
    return np.where(np.isnan(factors), latest, factors)
