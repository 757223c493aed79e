"""Reading a run folder, finished or not."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from adapters.errors import InputError
from adapters.run.layout import SUMMARY, part_path, stored_summary
from adapters.run.migration import OlderFormat, outdated_tables
from adapters.run.schema import FORMAT_VERSION, ORDER_TIMES, STATIC_TABLES, TABLES


@dataclass(frozen=True)
class RunFolder:
    """A run as of its last checkpoint. Open it again to see what a running twin has added since.

    The writer replaces `summary.json` last, so the steps that it counts are whole in every table and never change.
    Only the last part of a running twin may still grow.
    """

    path: Path
    summary: dict[str, Any]

    @classmethod
    def open(cls, path: Path) -> "RunFolder":
        summary = stored_summary(path)
        if (version := summary["format_version"]) > FORMAT_VERSION:
            cause = f"the run has format {version}; this gridtwin reads up to {FORMAT_VERSION}."
            raise InputError(path / SUMMARY, cause, "Upgrade gridtwin.")
        return cls(path, summary)

    @property
    def parts(self) -> int:
        return int(self.summary["parts"])

    def part(self, table: str, part: int, columns: list[str] | None = None) -> pa.Table:
        """One part of a table. The same part of every table covers the same steps."""
        if table in outdated_tables(self.summary["format_version"]):
            return self._older_format.part(table, part, columns)
        return self._stored(table, part, columns)

    def table(self, table: str, columns: list[str] | None = None, where: pc.Expression | None = None) -> pd.DataFrame:
        """`where` picks rows from each part as it is read, by some of `columns`."""
        schema = (TABLES | STATIC_TABLES)[table]
        parts = (self.part(table, part, columns) for part in range(1 if table in STATIC_TABLES else self.parts))
        every = [self._orders()] if table == "orders" else chain(parts, [schema.empty_table()])
        narrow = (rows.select(columns or schema.names) for rows in every)
        chosen = [rows if where is None else rows.filter(where) for rows in narrow]
        return pa.concat_tables(chosen).to_pandas()

    @cached_property
    def _older_format(self) -> OlderFormat:
        return OlderFormat(self._stored, self.summary)

    def _stored(self, table: str, part: int, columns: list[str] | None = None) -> pa.Table:
        file = part_path(self.path, table, part)
        may_have_grown = table in TABLES and part == self.parts - 1 and self.summary.get("last_part_open")
        try:
            with pq.ParquetFile(file) as parquet:
                if not may_have_grown:
                    return parquet.read(columns, use_threads=False)
                rows = self._counted(parquet.read(use_threads=False))
                return rows if columns is None else rows.select(columns)
        except (OSError, pa.ArrowInvalid):
            raise InputError(
                file, "the file is missing or damaged.", "Restore it, or replay the scenario again."
            ) from None

    def _orders(self) -> pa.Table:
        """Each once, with its newest status."""
        rows = pa.concat_tables([*(self.part("orders", part) for part in range(self.parts)), self._open_orders()])
        return rows.filter(~rows["id"].to_pandas().duplicated(keep="last").to_numpy())

    def _open_orders(self) -> pa.Table:
        try:
            rows = self.summary.get("open_orders", ())
            rows = [row | {key: datetime.fromisoformat(row[key]) for key in ORDER_TIMES} for row in rows]
            return pa.Table.from_pylist(rows, TABLES["orders"])
        except (KeyError, TypeError, ValueError):
            remedy = "Restore the file, or replay the scenario again."
            raise InputError(self.path / SUMMARY, "the entry open_orders is damaged.", remedy) from None

    def _counted(self, rows: pa.Table) -> pa.Table:
        step = timedelta(minutes=self.summary["step_minutes"])
        end = datetime.fromisoformat(self.summary["start"]) + self.summary["steps"] * step
        return rows.filter(pc.field(step_column(rows)) < end)


def step_column(rows: pa.Table) -> str:
    """The column that says at which step a row was written."""
    return next(name for name in ("settled", "issued", "time") if name in rows.column_names)
