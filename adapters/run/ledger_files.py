"""The ledger's Parquet and CSV file, kept current while a run goes."""

import csv
import io
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from adapters.atomic import atomic_file, write_text
from adapters.run.layout import part_path
from adapters.run.ledger import LEDGER, ORDER, SCHEMA, as_ledger, continued, ledger_of, step_time
from adapters.run.matrices import Matrices
from adapters.run.reader import RunFolder
from adapters.text import as_text_cell
from twin.forecast.calendar import DAY_S


class LedgerWriter:
    """Remembers the measures of the run's full days, so that a commit reads and works out only the day that it is in.

    A new writer goes through the stored days one by one, and so arrives at the same figures.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._days = path, 0
        self._ended = _with_lines(SCHEMA.empty_table())  # within the full days
        self._lasting: pd.DataFrame | None = None  # at their end
        self._matrices: Matrices | None = None
        for draft in (path / LEDGER).glob(".*.draft"):
            draft.unlink()

    def update(self, run: RunFolder) -> None:
        steps, steps_per_day = run.summary["steps"], DAY_S // (60 * run.summary["step_minutes"])
        first_step = np.minimum(np.arange(run.parts + 1) * steps_per_day, steps)
        self._matrices = matrices = replace(self._matrices or Matrices.of(run), run=run, first_step=first_step)
        for day in range(self._days, steps // steps_per_day):
            measures = continued(self._lasting, matrices, day)
            lasts = measures["end"] == step_time(run, first_step[day + 1])
            self._ended = pa.concat_tables([self._ended, _with_lines(as_ledger(measures[~lasts]))]).combine_chunks()
            self._lasting, self._days = measures[lasts], day + 1
        rest = continued(self._lasting, matrices, self._days) if run.parts > self._days else self._lasting
        recent = [] if rest is None else [_with_lines(as_ledger(rest, step_time(run, steps)))]
        self._write(pa.concat_tables([self._ended, *recent]).sort_by(ORDER))

    def finish(self, run: RunFolder) -> None:
        self._write(_with_lines(pa.Table.from_pandas(ledger_of(run), SCHEMA, preserve_index=False)))

    def _write(self, rows: pa.Table) -> None:
        (self._path / LEDGER).mkdir(exist_ok=True)
        with atomic_file(part_path(self._path, LEDGER, 0)) as file:
            pq.write_table(rows.select(SCHEMA.names).replace_schema_metadata(), file)
        write_text(self._path / f"{LEDGER}.csv", "".join([_line(SCHEMA.names), *rows["line"].to_numpy()]))


def _with_lines(measures: pa.Table) -> pa.Table:
    """With each row's `line` of the CSV file."""
    return measures.append_column("line", pa.array([_line(row.values()) for row in measures.to_pylist()], pa.string()))


def _line(values: Iterable[object]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(_cell, values))
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%dT%H:%M:%SZ}"
    if isinstance(value, float):
        return f"{value:.10g}"
    return as_text_cell(value) if isinstance(value, str) else value
