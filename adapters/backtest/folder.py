"""The tables of a backtest. Stored ones must open in every later release: add columns, never change one."""

import json
import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from adapters.atomic import atomic_file, write_text
from adapters.errors import InputError
from adapters.run.layout import REPORT, SCENARIO, SUMMARY, part_path
from adapters.run.schema import DECILE_COLUMNS
from twin.arrays import Reals

FORMAT_VERSION = 1
_TIME, _TEXT, _INT, _REAL = pa.timestamp("us", tz="UTC"), pa.string(), pa.int64(), pa.float64()
_PLANT = {"index": _INT, "name": _TEXT}
_DIGITS = 6  # a plant that is given as a share counts as 1 MW
_FIGURES = (
    *("mae_mw", "rmse_mw", "mape", "nmae", "nrmse", "par", "full_load_hours", "measured_full_load_hours"),
    *("pinball", "coverage", "skill"),
)
TABLES = {
    "forecasts": pa.schema(
        {"model": _TEXT, "issued": _TIME, "time": _TIME, **_PLANT, **dict.fromkeys(DECILE_COLUMNS, _REAL)}
    ),
    "outcomes": pa.schema({"time": _TIME, **_PLANT, "available_mw": _REAL, "capacity_mw": _REAL}),
    "scores": pa.schema(
        {"model": _TEXT, "kind": _TEXT, "name": _TEXT, "lead_minutes": _INT, "season": _TEXT, "cases": _INT}
        | dict.fromkeys(_FIGURES, _REAL)
    ),
}


class BacktestFolder:
    """`summary.json` is written last, so a folder that has one is whole."""

    def __init__(self, path: Path) -> None:
        self._path, self._parts = path, Counter[str]()

    @contextmanager
    def writing(self, scenario_yaml: str) -> Iterator[None]:
        """For a vacant folder. A backtest that stops early takes its files with it, so that it can be started again."""
        try:
            write_text(self._path / SCENARIO, scenario_yaml)
            yield
        except BaseException:
            for table in self._parts:
                shutil.rmtree(self._path / table, ignore_errors=True)
            for file in (SCENARIO, REPORT):
                (self._path / file).unlink(missing_ok=True)
            raise

    def add_forecasts(
        self, model: str, issued: pd.Index, times: pd.Index, plants: pd.DataFrame, deciles_mw: Reals
    ) -> None:
        """`deciles_mw` is [issued, leads, plants, deciles], and `times` has its first two axes in one."""
        rows = _rows(times, plants)
        values = np.round(deciles_mw.reshape(-1, len(DECILE_COLUMNS)).T, _DIGITS)
        rows |= {"model": pa.repeat(model, values.shape[1]), "issued": issued.repeat(values.shape[1] // len(issued))}
        self._add("forecasts", rows | dict(zip(DECILE_COLUMNS, values, strict=True)))

    def add_outcomes(self, times: pd.Index, plants: pd.DataFrame, available_mw: Reals) -> None:
        capacity_mw = np.tile(plants["capacity_mw"], len(times))
        values = {"available_mw": np.round(available_mw.ravel(), _DIGITS), "capacity_mw": capacity_mw}
        self._add("outcomes", _rows(times, plants) | values)

    def add_scores(self, scores: pd.DataFrame) -> None:
        self._add("scores", {column: scores[column] for column in scores})

    def finish(self, summary: dict[str, Any]) -> None:
        write_text(self._path / SUMMARY, json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n")

    def _add(self, table: str, columns: dict[str, Any]) -> None:
        file = part_path(self._path, table, self._parts[table])
        self._parts[table] += 1
        file.parent.mkdir(exist_ok=True)
        with atomic_file(file) as stream:
            pq.write_table(
                pa.table(columns, TABLES[table]), stream, use_dictionary=["model", "issued", "time", *_PLANT]
            )


def read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = dict(json.loads((path / SUMMARY).read_bytes()))
        version = int(summary["format_version"]) if summary["kind"] == "backtest" else None
    except (OSError, ValueError, KeyError, TypeError):
        version = None
    if version is None:
        raise InputError(path, "this folder holds no finished backtest.", "Name a folder that backtest wrote.")
    if version > FORMAT_VERSION:
        cause = f"the backtest has format {version}; this gridtwin reads up to {FORMAT_VERSION}."
        raise InputError(path / SUMMARY, cause, "Upgrade gridtwin.")
    return summary


def read_table(path: Path, table: str) -> pd.DataFrame:
    try:
        return pq.read_table(path / table).to_pandas()
    except (OSError, pa.ArrowInvalid):
        raise InputError(path / table, "the table is missing or damaged.", "Run the backtest again.") from None


def _rows(times: pd.Index, plants: pd.DataFrame) -> dict[str, Any]:
    each = np.tile(np.arange(len(plants)), len(times))
    return {"time": times.repeat(len(plants))} | {key: pa.array(plants[key]).take(each) for key in _PLANT}
