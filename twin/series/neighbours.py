"""Gaps in a weather station's wind speed, filled by multi-linear regression on its neighbours (Li et al. 2023)."""

import numpy as np

from twin.arrays import Flags, Integers, Reals

NEIGHBOURS = 4
LEAST_CORRELATION = 0.3
FEWEST_READINGS = 48


def filled_from_neighbours(speed_m_s: Reals, station: int, learn_from: Flags) -> Reals:
    """One column of [times, stations], with each gap filled from the neighbours that have a reading at that time.

    The regressions are fitted on the times `learn_from` alone. A gap that no neighbour covers stays.
    """
    filled, history = speed_m_s[:, station].copy(), speed_m_s[learn_from]
    gaps = np.flatnonzero(np.isnan(filled))
    neighbours = _neighbours(history, station) if len(gaps) else gaps
    patterns, pattern_of = np.unique(~np.isnan(speed_m_s[gaps[:, None], neighbours]), axis=0, return_inverse=True)
    for position, pattern in enumerate(patterns):
        used, rows = neighbours[pattern], gaps[pattern_of == position]
        sample = history[:, np.append(station, used)]
        sample = sample[~np.isnan(sample).any(axis=1)]
        if len(used) and len(sample) >= FEWEST_READINGS:
            weights = np.linalg.lstsq(np.column_stack([np.ones(len(sample)), sample[:, 1:]]), sample[:, 0])[0]
            filled[rows] = np.maximum(weights[0] + (speed_m_s[rows[:, None], used] * weights[1:]).sum(axis=1), 0)
    return filled


def _neighbours(history: Reals, station: int) -> Integers:
    """The stations whose wind is most alike, which needs no coordinates."""
    correlation = np.zeros(history.shape[1])
    for other in np.delete(np.arange(history.shape[1]), station).tolist():
        pair = history[~np.isnan(history[:, station] + history[:, other])][:, [station, other]]
        if len(pair) >= FEWEST_READINGS and np.ptp(pair, axis=0).all():
            correlation[other] = np.asarray(np.corrcoef(pair.T))[0, 1]
    best = np.argsort(-correlation, kind="stable")[:NEIGHBOURS]
    return best[correlation[best] >= LEAST_CORRELATION]
