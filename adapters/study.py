"""What every study's folder holds: tables as CSV, and a summary that is written last."""

import json
import math
from collections.abc import Callable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adapters.atomic import write_text
from adapters.run.layout import REPORT, SCENARIO, SUMMARY
from adapters.text import as_text_cell

FORMAT_VERSION = 1


def write_results(
    folder: Path,
    kind: str,
    scenario_yaml: str,
    tables: Mapping[str, pd.DataFrame],
    summary: Mapping[str, Any],
    write_report: Callable[[Path], None],
) -> None:
    """Into a `claimed` folder. A study that stops here takes its files with it, so that it can be started again."""
    try:
        write_text(folder / SCENARIO, scenario_yaml)
        for name, table in tables.items():
            write_table(folder, name, table)
        write_report(folder / REPORT)
        write_summary(folder, kind, {"status": "complete", **summary})
    except BaseException:
        for file in (SCENARIO, REPORT, *(f"{name}.csv" for name in tables)):
            (folder / file).unlink(missing_ok=True)
        raise


def write_table(folder: Path, name: str, frame: pd.DataFrame) -> None:
    """NAME.csv, without the frame's index. Times are in UTC, and no cell or heading can run as a formula."""
    cells = pd.DataFrame({position: _cells(column) for position, (_, column) in enumerate(frame.items())})
    text = cells.to_csv(
        index=False,
        header=[as_text_cell(str(heading)) for heading in frame.columns],
        date_format="%Y-%m-%dT%H:%M:%SZ",
        float_format="%.10g",
        lineterminator="\n",
    )
    folder.mkdir(parents=True, exist_ok=True)
    write_text(folder / f"{name}.csv", text)


def write_summary(folder: Path, kind: str, entries: Mapping[str, Any]) -> None:
    """summary.json as strict JSON: NumPy's values become plain ones, and a number that is not finite becomes null."""
    summary = {"kind": kind, "format_version": FORMAT_VERSION, "gridtwin_version": version("gridtwin"), **entries}
    folder.mkdir(parents=True, exist_ok=True)
    write_text(folder / SUMMARY, json.dumps(_plain(summary), indent=2, ensure_ascii=False) + "\n")


def _cells(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return column.dt.tz_convert("UTC")
    if column.dtype.kind != "O":
        return column
    return column.astype(object).map(lambda cell: as_text_cell(cell) if isinstance(cell, str) else cell)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
