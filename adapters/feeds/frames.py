"""A DataFrame or Series as a Parquet file, which is then read like any other feed."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from adapters.errors import InputError
from adapters.feeds.request import quoted


def flat_frame(data: pd.DataFrame | pd.Series, place: str) -> pd.DataFrame:
    """A new frame, with whatever the index says of times and names among its columns."""
    frame = data.to_frame("value" if data.name is None else data.name) if isinstance(data, pd.Series) else data
    if frame.columns.nlevels > 1:
        raise InputError(place, "the columns have several levels.", "Keep one, with a column for each series.")
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    keys = [
        pd.Series(level, name=heading)
        for level in levels
        if (heading := _heading(level, alone=len(levels) == 1)) and heading not in frame.columns
    ]
    flat = pd.concat([*keys, frame.reset_index(drop=True)], axis=1)
    headings = flat.columns.map(str)
    if headings.has_duplicates:
        cause = f"there are several columns {quoted(headings[headings.duplicated()][0])}."
        raise InputError(place, cause, "Give each column, and each level of the index, a name of its own.")
    return flat


def parquet_of(frame: pd.DataFrame) -> bytes:
    buffer = pa.BufferOutputStream()
    pq.write_table(pa.table({str(label): _array(cells) for label, cells in frame.items()}), buffer, compression="zstd")
    return bytes(buffer.getvalue())


def _heading(level: pd.Index, alone: bool) -> str | None:
    """None for an index that only counts the rows."""
    if level.name is not None:
        return str(level.name)
    if alone:
        return None if pd.api.types.is_integer_dtype(level) else "time"
    return "time" if isinstance(level, pd.DatetimeIndex | pd.PeriodIndex) else "name"


def _array(cells: pd.Series) -> pa.Array:
    """Cells of mixed kinds become text, for the reader to judge."""
    cells = cells.infer_objects()
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.start_time
    if isinstance(cells.dtype, pd.DatetimeTZDtype):
        cells = cells.dt.tz_convert("UTC")
    try:
        return pa.array(cells.to_numpy() if isinstance(cells.dtype, pd.SparseDtype) else cells, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        return pa.array(cells.astype("string"))
