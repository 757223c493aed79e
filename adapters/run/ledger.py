"""The ledger: every curtailment measure of a run, worked out from its tables."""

import io
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from adapters.atomic import atomic_file, write_text
from adapters.run.layout import part_path
from adapters.run.matrices import Matrices
from adapters.run.reader import RunFolder
from adapters.text import as_text_cell
from twin.arrays import Reals

LEDGER = "ledger"
TRANSMISSION, DISTRIBUTION, OPERATOR = "transmission", "distribution", "operator"

_PARTS_AT_ONCE = 32
_TIME = pa.timestamp("us", tz="UTC")
SCHEMA = pa.schema(
    {
        "index": pa.int64(),
        "plant": pa.string(),
        "start": _TIME,
        "end": _TIME,  # exclusive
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
        summary, (available_mw, p_mw, level) = matrices.run.summary, values
        step = pd.Timedelta(minutes=summary["step_minutes"])
        times = pd.date_range(pd.Timestamp(summary["start"]) + first * step, periods=end - first + 1, freq=step)
        return cls(times, matrices.plants, available_mw, available_mw - p_mw, level)


def ledger_of(run: RunFolder, courses: PlantCourses | None = None) -> pd.DataFrame:
    """A measure is a stretch of steps with one plant at one level below 100 %. It has the reason that it began with.

    Without the `courses` of the whole run, they are read a few parts at a time.
    """
    hours = run.summary["step_minutes"] / 60
    measures = _joined(pd.concat(_measures(each, hours) for each in ([courses] if courses else _in_pieces(run))))
    measures["cost"] = measures["lost_mwh"] * measures["cost_per_mwh"]
    measures = measures.merge(_reasons(run), on=["start", "plant"], how="left").sort_values(["start", "index"])
    return pa.Table.from_pandas(measures[SCHEMA.names], SCHEMA, preserve_index=False).to_pandas()


def write_ledger(run: RunFolder) -> None:
    ledger = ledger_of(run)
    (run.path / LEDGER).mkdir(exist_ok=True)
    with atomic_file(part_path(run.path, LEDGER, 0)) as file:
        pq.write_table(pa.Table.from_pandas(ledger, SCHEMA, preserve_index=False).replace_schema_metadata(), file)
    for column in ("plant", "bottleneck", "outage"):
        ledger[column] = ledger[column].map(as_text_cell, na_action="ignore")
    text = io.StringIO()
    ledger.to_csv(text, index=False, date_format="%Y-%m-%dT%H:%M:%SZ", float_format="%.10g", lineterminator="\n")
    write_text(run.path / f"{LEDGER}.csv", text.getvalue())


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


def _reasons(run: RunFolder) -> pd.DataFrame:
    events = run.table("events", ["time", "kind", "plant", "branch", "outage"], pc.field("kind") == "set_point")
    orders = events.rename(columns={"time": "start", "branch": "bottleneck"})
    levels = run.table("grid_branches").set_index("name")["transmission"].map({True: TRANSMISSION, False: DISTRIBUTION})
    return orders.assign(requested_by=orders["bottleneck"].map(levels).fillna(OPERATOR))
