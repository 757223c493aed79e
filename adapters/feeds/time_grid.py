"""How far apart readings are, and how long each one's interval is."""

import numpy as np
import pandas as pd

_NEW_RASTER_STEPS = 12


def usual_step_s(time_s: np.ndarray, series: np.ndarray) -> float:
    """The most frequent distance between a series' readings, or NaN if there is only one moment."""
    steps = _steps_s(time_s, series)[1]
    steps = steps[steps > 0]
    return most_frequent(steps if len(steps) else np.diff(np.unique(time_s)))


def most_frequent(values: np.ndarray) -> float:
    """The smallest of the most frequent values."""
    distinct, counts = np.unique(values[values > 0], return_counts=True)
    return float(distinct[counts.argmax()]) if len(distinct) else np.nan


def interval_lengths_s(time_s: np.ndarray, series: np.ndarray, stated_s: np.ndarray) -> np.ndarray:
    """Each row's interval. It may change within a file, as when hourly meters became quarter-hourly.

    A stated length counts if a neighbour shares it, because exports get the range across a clock change wrong.
    Without one, a run of equal steps sets the time grid, and anything shorter is a gap.
    """
    order, steps = _steps_s(time_s, series)
    # An interval may be written up to its last minute or second, as in 00:00 to 00:14.
    stated_s = np.where(np.isin(stated_s % 300, (240, 299)) & (stated_s > 240), np.ceil(stated_s / 300) * 300, stated_s)
    stated = (stated_s > 0).any()
    lengths = pd.Series(stated_s[order] if stated else steps)
    run = lengths.groupby((lengths != lengths.shift()).cumsum()).transform("size")
    trusted = lengths.where((lengths > 0) & (run >= (2 if stated else _NEW_RASTER_STEPS)))
    usual_s = most_frequent(stated_s) if stated else usual_step_s(time_s, series)
    by_series = series[order]
    # A finer time grid needs no long run of its own once the file is known to have it: no gap makes a step shorter.
    trusted = trusted.fillna(lengths.where(lengths == trusted.min()))
    result = np.empty(len(order))
    result[order] = trusted.groupby(by_series).ffill().groupby(by_series).bfill().fillna(usual_s)
    return result


def _steps_s(time_s: np.ndarray, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows by series and time, and the distance from each to the series' next moment."""
    order = np.lexsort((time_s, series))
    steps = np.append(np.where(np.diff(series[order]) == 0, np.diff(time_s[order]), np.nan), np.nan)[: len(order)]
    steps = pd.Series(steps).mask(steps == 0).groupby(series[order]).bfill().to_numpy()
    # Loggers stamp a few seconds late.
    return order, np.where(steps > 150, np.round(steps / 60) * 60, steps)
