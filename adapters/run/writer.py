"""Writing a run folder so that it can be read, and resumed, whenever the process stops."""

import json
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from adapters.atomic import atomic_file, write_text
from adapters.errors import InputError
from adapters.run.layout import CHECKPOINT, INPUTS, SCENARIO, SUMMARY, part_path
from adapters.run.migration import outdated_tables
from adapters.run.reader import RunFolder
from adapters.run.schema import FORMAT_VERSION, TABLES
from adapters.run.summary import totals_of, with_part
from adapters.run.tables import Tabulator
from sim.checkpoint import ForeignCheckpoint
from sim.orders import Order
from sim.record import Record
from twin.arrays import State
from twin.forecast.calendar import DAY_S

Restored = TypeVar("Restored")

_TIMES = ["time", "issued"]  # a part's range of these lets a reader skip it; its range of any other column would not


class RunWriter:
    """A `Sink` that keeps records until `commit`.

    A commit writes one part of every table, then the checkpoint, then `summary.json`, which makes them count. Whatever
    a stopped process wrote after its last summary is dropped here, and computed again. A part is a day: until the day
    is full, each commit replaces it by a longer one, so that a commit after every step leaves no more files.
    """

    def __init__(self, path: Path, summary: dict[str, Any], tabulator: Tabulator) -> None:
        self.path, self.summary, self._tabulator = path, summary, tabulator
        self._records: list[Record] = []
        for table in TABLES:
            part_path(path, table, summary["parts"]).unlink(missing_ok=True)
        for folder in (path, path / CHECKPOINT, path / INPUTS, *(path / table for table in TABLES)):
            for draft in folder.glob(".*.draft"):
                draft.unlink()
        if summary.get("last_part_open"):
            self._write_parts(self._last_part(summary), summary["parts"] - 1)
        if summary["format_version"] < FORMAT_VERSION and summary["status"] != "complete":
            self._migrate()

    def begin(self, scenario_yaml: str, copies: Iterable[Path], data_quality: list[dict[str, Any]]) -> None:
        """The summary comes first: it is what marks the folder as a run's. The scenario follows the files it names."""
        self.update()
        for original in copies:
            (self.path / INPUTS).mkdir(exist_ok=True)
            with atomic_file(self.path / INPUTS / original.name) as file:
                file.write(original.read_bytes())
        self.describe(scenario_yaml)
        self._write_parts(self._tabulator.static_tables(data_quality), 0)

    def describe(self, scenario_yaml: str) -> None:
        write_text(self.path / SCENARIO, scenario_yaml)

    def publish(self, record: Record) -> None:
        self._records.append(record)

    @property
    def pending(self) -> int:
        """The steps that wait for a commit."""
        return len(self._records)

    def commit(self, state: State, open_orders: Iterable[Order] = (), **entries: Any) -> None:
        """`open_orders` are those that no record has yet. They and `entries` go into the summary with the steps."""
        entries["open_orders"] = self._tabulator.open_orders(open_orders)
        summary, records = self.summary | entries, self._records
        while records:
            room = self._part_steps - summary["steps"] % self._part_steps
            summary, records = self._append(summary, records[:room]), records[room:]
        checkpoint = self._checkpoint(summary["steps"])
        checkpoint.parent.mkdir(exist_ok=True)
        with atomic_file(checkpoint) as file:
            np.savez(file, allow_pickle=False, **state)
        self.update(**summary)
        self._records.clear()
        for older in set(checkpoint.parent.glob("*.npz")) - {checkpoint}:
            older.unlink()

    def update(self, **entries: Any) -> None:
        summary = self.summary | entries
        write_text(self.path / SUMMARY, json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n")
        self.summary = summary

    def restored(self, restore: Callable[[State], Restored]) -> Restored | None:
        """What `restore` makes of the last checkpoint's arrays, or None if the run stopped before its first."""
        file, remedy = self._checkpoint(self.summary["steps"]), "Restore it from a copy, or replay into a new folder."
        if not self.summary["parts"] and not file.exists():
            return None
        try:
            with np.load(file, allow_pickle=False) as stored:
                arrays = dict(stored)
        except (FileNotFoundError, ValueError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(file, "the checkpoint is missing or damaged.", remedy) from error
        except OSError as error:
            raise InputError(file, f"the checkpoint cannot be read: {error.strerror}.", "Check the file.") from error
        try:
            return restore(arrays)
        except ForeignCheckpoint as error:
            raise InputError(file, f"the checkpoint is not one of this run: {error}.", remedy) from error

    @property
    def _part_steps(self) -> int:
        return DAY_S // self._tabulator.step_s

    def _migrate(self) -> None:
        """So that each table has every part, and all the same columns. It can be stopped and repeated at any point."""
        run, outdated = RunFolder(self.path, self.summary), outdated_tables(self.summary["format_version"])
        for part in range(run.parts):
            self._write_parts({table: run.part(table, part) for table in outdated}, part)
        steps = run.table("steps")
        self.update(
            **totals_of(steps, self.summary["step_minutes"]) | self.summary | {"format_version": FORMAT_VERSION}
        )

    def _append(self, summary: dict[str, Any], records: list[Record]) -> dict[str, Any]:
        tables, part = self._tabulator.tables(records), summary["steps"] // self._part_steps
        longer = with_part(summary, tables)
        if part < summary["parts"]:
            tables = {name: pa.concat_tables([rows, tables[name]]) for name, rows in self._last_part(summary).items()}
        self._write_parts(tables, part)
        return longer | {"parts": part + 1, "last_part_open": longer["steps"] % self._part_steps > 0}

    def _last_part(self, summary: dict[str, Any]) -> dict[str, pa.Table]:
        return {table: RunFolder(self.path, summary).part(table, summary["parts"] - 1) for table in TABLES}

    def _checkpoint(self, steps: int) -> Path:
        return self.path / CHECKPOINT / f"state-{steps:06d}.npz"

    def _write_parts(self, tables: dict[str, pa.Table], part: int) -> None:
        for name, table in tables.items():
            (self.path / name).mkdir(exist_ok=True)
            repeating = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
            with atomic_file(part_path(self.path, name, part)) as file:
                pq.write_table(table, file, compression="zstd", use_dictionary=repeating, write_statistics=_TIMES)
