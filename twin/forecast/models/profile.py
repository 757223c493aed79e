"""Loads, and whatever else follows the clock: a profile by day type and season, corrected by the latest readings."""

import numpy as np

from twin.arrays import Integers, Reals, State, ratio
from twin.compiled import kernel
from twin.forecast.calendar import DAY_TYPES
from twin.forecast.fitting.fitted import Fitted, decile_offsets
from twin.forecast.known import Known
from twin.forecast.wind.power_curve import usual_output

SEASON_DAYS = 20  # days this far from today in the year count for 1/e as much
BORROWED_DAYS = 0.5  # the weight of the all-days profile in that of each day type
RIDGE = 0.003


class Profile(Fitted):
    """profile(target) + a · (latest deviation) + b · (mean deviation over the last day) + c · (rise of the wind).

    a, b and c are fitted by least squares for each source and distance, so a correction fades as fast as it did before.
    c is for mixed generation and net loads, which have wind turbines behind them.
    """

    def fit(self, known: Known) -> State:
        values, origins = known.sources.values[:, self.task.columns], self.origins(known)
        profile = _profile(known, values)
        deviation = values - _at(profile, known, np.arange(len(values)))
        day_means = _day_means(deviation, known.calendar.steps_per_day)
        wind = _wind_rise(known, origins)[:, np.minimum(self.distances, self.task.horizon)]
        tables = (deviation, deviation[origins], day_means[origins], wind)
        data = (origins, *(np.ascontiguousarray(table.T, float) for table in tables))
        normal, moments = _normal_equations(*data)
        # The ridge pulls towards a = 1, b = c = 0: a source that has never deviated keeps its first deviation.
        ridge = (RIDGE * normal + 1e-9) * np.eye(3)
        gain = np.ascontiguousarray(np.linalg.solve(normal + ridge, moments[..., None] + ridge[..., :1])[..., 0])
        return {"profile": profile, "gain": gain, "offsets": decile_offsets(_errors(gain, *data).transpose(2, 0, 1))}

    def deciles(self, known: Known) -> Reals:
        columns, fitted, calendar = self.task.columns, self.fitted, known.calendar
        first = max(known.now + 1 - calendar.steps_per_day, 0)
        usual = _at(fitted["profile"], known, np.arange(first, known.now + 1 + self.task.horizon))
        read_at = np.maximum(known.now - known.sources.age[columns], 0)
        usual_then = fitted["profile"][calendar.day_type[read_at], calendar.slot[read_at], np.arange(len(columns))]
        return _corrected(
            usual,
            known.sources.values[first:, columns],
            known.sources.latest[columns] - usual_then,
            _wind_rise(known, np.array([known.now]))[0, 1:],
            self.distance_now(known),
            fitted["gain"],
            fitted["offsets"],
        )


@kernel
def _corrected(
    usual: Reals, last_day: Reals, latest: Reals, wind: Reals, distance: Integers, gain: Reals, offsets: Reals
) -> Reals:
    """[deciles, leads, sources]. `usual` has the rows of `last_day` and then the leads; `latest` is a deviation."""
    deciles = np.empty((len(offsets), *distance.shape))
    for source in range(len(latest)):
        deviation, total, count = 0.0 if np.isnan(latest[source]) else latest[source], 0.0, 0
        for row in range(len(last_day)):
            if not np.isnan(last_day[row, source]):
                total, count = total + (last_day[row, source] - usual[row, source]), count + 1
        day_mean = total / count if count else deviation
        for lead in range(len(distance)):
            at = distance[lead, source]
            a, b, c = gain[at, source, 0], gain[at, source, 1], gain[at, source, 2]
            median = usual[len(last_day) + lead, source] + a * deviation + b * day_mean + c * wind[lead]
            for decile in range(len(offsets)):
                deciles[decile, lead, source] = median + offsets[decile, at, source]
    return deciles


@kernel
def _normal_equations(
    origins: Integers, deviation: Reals, latest: Reals, day_mean: Reals, wind: Reals
) -> tuple[Reals, Reals]:
    """XᵀX and Xᵀy by distance and source. `deviation` is [sources, rows], and the regressors [..., origins]."""
    normal, moments = np.empty((len(wind), len(deviation), 3, 3)), np.empty((len(wind), len(deviation), 3))
    for source in range(len(deviation)):
        for distance in range(len(wind)):
            aa = ab = ac = bb = bc = cc = ay = by = cy = 0.0
            for n in range(np.searchsorted(origins, deviation.shape[1] - 1 - distance)):
                a, b, c = latest[source, n], day_mean[source, n], wind[distance, n]
                y = deviation[source, origins[n] + 1 + distance]
                if not np.isnan(a + y):
                    aa, ab, ac, bb, bc, cc = aa + a * a, ab + a * b, ac + a * c, bb + b * b, bc + b * c, cc + c * c
                    ay, by, cy = ay + a * y, by + b * y, cy + c * y
            for cell, total in enumerate((aa, ab, ac, ab, bb, bc, ac, bc, cc)):
                normal[distance, source, cell // 3, cell % 3] = total
            for cell, total in enumerate((ay, by, cy)):
                moments[distance, source, cell] = total
    return normal, moments


@kernel
def _errors(gain: Reals, origins: Integers, deviation: Reals, latest: Reals, day_mean: Reals, wind: Reals) -> Reals:
    """[distances, sources, origins], NaN where a reading is missing or still to come."""
    errors = np.full((len(wind), len(deviation), len(origins)), np.nan, np.float32)
    for source in range(len(deviation)):
        for distance in range(len(wind)):
            a, b, c = gain[distance, source, 0], gain[distance, source, 1], gain[distance, source, 2]
            for n in range(np.searchsorted(origins, deviation.shape[1] - 1 - distance)):
                expected = a * latest[source, n] + b * day_mean[source, n] + c * wind[distance, n]
                errors[distance, source, n] = deviation[source, origins[n] + 1 + distance] - expected
    return errors


def _wind_rise(known: Known, origins: Integers) -> Reals:
    """[origins, leads from 0]: the forecast change in the output of a usual turbine, as the mean over all sites."""
    forecast = known.weather_forecast
    output = usual_output(
        forecast.ahead(origins[:, None], forecast.sites)[..., : int("wind_speed" in forecast.variables)]
    )
    rise = output - output[:, :, :1]
    return ratio(np.nansum(rise, axis=(1, 3)), (~np.isnan(rise)).sum(axis=(1, 3)))


def _at(profile: Reals, known: Known, rows: Integers) -> Reals:
    return profile[known.calendar.day_type[rows], known.calendar.slot[rows]]


def _profile(known: Known, values: Reals) -> Reals:
    """[day types, slots, sources]: means that weigh days by how near they are to today in the year."""
    calendar, rows = known.calendar, len(values)
    days_apart = np.abs((calendar.day[known.now] - calendar.day[:rows] + 182.625) % 365.25 - 182.625)
    weight = np.exp(-days_apart / SEASON_DAYS)[:, None] * ~np.isnan(values)
    cell = calendar.day_type[:rows] * calendar.steps_per_day + calendar.slot[:rows]

    def by_cell(table: Reals) -> Reals:
        sums = [np.bincount(cell, column, DAY_TYPES * calendar.steps_per_day) for column in table.T]
        return np.stack(sums, axis=-1, dtype=float).reshape(DAY_TYPES, calendar.steps_per_day, -1)

    total, count = by_cell(weight * np.nan_to_num(values)), by_cell(weight)
    all_days = ratio(total.sum(axis=0), count.sum(axis=0), ratio(total.sum(axis=(0, 1)), count.sum(axis=(0, 1))))
    return (total + BORROWED_DAYS * all_days) / (count + BORROWED_DAYS)


def _day_means(deviation: Reals, steps: int) -> Reals:
    """The mean over the day that ends with each row."""
    sums = [np.cumsum(table, axis=0, dtype=float) for table in (np.nan_to_num(deviation), ~np.isnan(deviation))]
    for running in sums:
        running[steps:] -= running[:-steps].copy()
    return ratio(*sums)
