"""The ledger: every curtailment measure of a run, worked out from its tables."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from adapters.run.matrices import Matrices
from adapters.run.reader import RunFolder
from twin.arrays import Reals

LEDGER = "ledger"
TRANSMISSION, DISTRIBUTION, OPERATOR = "transmission", "distribution", "operator"
ORDER = [("start", "ascending"), ("index", "ascending")]

_PARTS_AT_ONCE = 32
_EVENT_COLUMNS = ["time", "kind", "plant", "branch", "outage"]
_SET_POINTS = pc.field("kind") == "set_point"
_TIME = pa.timestamp("us", tz="UTC")
SCHEMA = pa.schema(
    {
        "index": pa.int64(),
        "plant": pa.string(),
        "start": _TIME,
        "end": _TIME,  # exclusive, and null while the measure lasts
        "level_percent": pa.float64(),
        "bottleneck": pa.string(),
        "outage": pa.string(),
        "requested_by": pa.string(),  # the bottleneck's level, or `operator` for a level that was set by hand
        "lost_mwh": pa.float64(),
        "cost": pa.float64(),
    }
)


@dataclass(frozen=True)
class PlantCourses:
    """[steps, plants], in the order of `plants`, which is the table `grid_plants`."""

    times: pd.DatetimeIndex  # with the end of the last step as one more
    plants: pd.DataFrame
    available_mw: Reals
    curtailed_mw: Reals
    level_percent: Reals

    @classmethod
    def of(cls, run: RunFolder) -> "PlantCourses":
        matrices = Matrices.of(run)
        return cls.of_parts(matrices, matrices.parts)

    @classmethod
    def of_parts(cls, matrices: Matrices, parts: range) -> "PlantCourses":
        first, end = matrices.first_step[[parts.start, parts.stop]]
        values = np.empty((3, end - first, len(matrices.plants)))
        for part in parts:
            values[:, matrices.steps(part) - first] = matrices.of_plants(part, "available_mw", "p_mw", "level_percent")
        run, (available_mw, p_mw, level) = matrices.run, values
        step = pd.Timedelta(minutes=run.summary["step_minutes"])
        times = pd.date_range(step_time(run, first), periods=end - first + 1, freq=step)
        return cls(times, matrices.plants, available_mw, available_mw - p_mw, level)


def step_time(run: RunFolder, step: int) -> pd.Timestamp:
    return pd.Timestamp(run.summary["start"]) + step * pd.Timedelta(minutes=run.summary["step_minutes"])


def ledger_of(run: RunFolder, courses: PlantCourses | None = None) -> pd.DataFrame:
    """A measure is a stretch of steps with one plant at one level below 100 %. It has the reason that it began with.

    Without the `courses` of the whole run, they are read a few parts at a time.
    """
    hours = run.summary["step_minutes"] / 60
    measures = _joined(pd.concat(_measures(each, hours) for each in ([courses] if courses else _in_pieces(run))))
    measures = _with_reasons(measures, run.table("events", _EVENT_COLUMNS, _SET_POINTS), run.table("grid_branches"))
    now = None if run.summary["status"] == "complete" else step_time(run, run.summary["steps"])
    return as_ledger(measures, now).to_pandas()


def continued(lasting: pd.DataFrame | None, matrices: Matrices, part: int) -> pd.DataFrame:
    """The measures that were `lasting` before a part, and those that begin in it, up to the part's end."""
    run = matrices.run
    measures = _measures(PlantCourses.of_parts(matrices, range(part, part + 1)), run.summary["step_minutes"] / 60)
    events = run.part("events", part, _EVENT_COLUMNS).filter(_SET_POINTS).to_pandas()
    return _joined(pd.concat([lasting, _with_reasons(measures, events, matrices.branches)]))


def as_ledger(measures: pd.DataFrame, now: pd.Timestamp | None = None) -> pa.Table:
    """Measures that reach to `now` have not ended."""
    ends, cost = measures["end"], measures["lost_mwh"] * measures["cost_per_mwh"]
    columns = dict(measures.items()) | {"end": ends.mask(ends == now), "cost": cost}
    return pa.table({name: columns[name] for name in SCHEMA.names}, SCHEMA).sort_by(ORDER)


def _in_pieces(run: RunFolder) -> Iterator[PlantCourses]:
    matrices = Matrices.of(run)
    for first in range(0, max(run.parts, 1), _PARTS_AT_ONCE):
        yield PlantCourses.of_parts(matrices, matrices.parts[first : first + _PARTS_AT_ONCE])


def _measures(courses: PlantCourses, hours: float) -> pd.DataFrame:
    level = np.pad(courses.level_percent, ((1, 1), (0, 0)), constant_values=100).T
    changed = level[:, 1:] != level[:, :-1]
    plant, first = np.nonzero(changed & (level[:, 1:] < 100))
    end = np.nonzero(changed & (level[:, :-1] < 100))[1]
    lost_mwh = np.array([courses.curtailed_mw[a:b, p].sum() * hours for p, a, b in zip(plant, first, end, strict=True)])
    return (
        courses.plants.iloc[plant][["index", "name", "cost_per_mwh"]]
        .rename(columns={"name": "plant"})
        .assign(
            start=courses.times[first].as_unit("us"),
            end=courses.times[end].as_unit("us"),
            level_percent=courses.level_percent[first, plant],
            lost_mwh=lost_mwh,
        )
    )


def _joined(measures: pd.DataFrame) -> pd.DataFrame:
    """Makes one again of a measure that runs from one piece into the next."""
    measures = measures.sort_values(["index", "start"], ignore_index=True)
    before = measures.shift()
    alike = (measures[["index", "level_percent"]] == before[["index", "level_percent"]]).all(axis=1)
    goes_on = alike & (measures["start"] == before["end"])
    return measures.groupby((~goes_on).cumsum()).agg(
        dict.fromkeys(measures.columns, "first") | {"end": "last", "lost_mwh": "sum"}
    )


def _with_reasons(measures: pd.DataFrame, set_points: pd.DataFrame, branches: pd.DataFrame) -> pd.DataFrame:
    orders = set_points.rename(columns={"time": "start", "branch": "bottleneck"})
    levels = branches.set_index("name")["transmission"].map({True: TRANSMISSION, False: DISTRIBUTION})
    reasons = orders.assign(requested_by=orders["bottleneck"].map(levels).fillna(OPERATOR))
    return measures.merge(reasons, on=["start", "plant"], how="left")
