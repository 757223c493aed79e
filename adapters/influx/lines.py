"""InfluxDB's line protocol, built a column at a time: Arrow's kernels are fast and leave the GIL to the twin."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adapters.influx.percent_codes import field_value, tag_value

PRECISION = "s"


@dataclass(frozen=True)
class Points:
    """One point per row. `time` is the stamp, and each column that is not a tag is a field."""

    measurement: str
    tags: tuple[str, ...]
    table: pa.Table


def encode(points: Points, escapes_backslash: bool) -> pa.StringArray:
    """One line per row, each with its line end.

    `escapes_backslash` is whether the server reads two backslashes in a tag as one, which InfluxDB 1 and 2 do not.
    """
    columns = {name: points.table[name].combine_chunks() for name in points.table.column_names}
    stamps = _each_distinct(_epoch_seconds(columns.pop("time")), " {}\n".format)
    tags = [_tag(key, columns.pop(key), escapes_backslash) for key in sorted(points.tags)]
    return _concatenated(points.measurement, *tags, *_fields(columns), stamps)


def payload(*lines: pa.StringArray) -> bytes:
    """The lines as the body of one request. An array holds its texts end to end."""
    pieces = []
    for array in filter(len, lines):
        _, offsets, texts = array.buffers()
        first, end = np.frombuffer(offsets, np.int32)[[array.offset, array.offset + len(array)]]
        pieces.append(texts[first:end])
    return b"".join(pieces)


def _epoch_seconds(times: pa.TimestampArray) -> pa.Int64Array:
    """Every time that goes to the server, as a stamp or as a field, is converted here."""
    return times.cast(pa.timestamp(PRECISION, "UTC"), safe=False).cast(pa.int64())


def _tag(key: str, values: pa.Array, escapes_backslash: bool) -> pa.StringArray:
    return _each_distinct(values, lambda value: _written_tag(key, str(value), escapes_backslash))


@lru_cache(maxsize=2**16)
def _written_tag(key: str, text: str, escapes_backslash: bool) -> str:
    special = r"[ ,=]|\\(?=[ ,=\\])" if escapes_backslash else r"[ ,=]"
    text = re.sub(special, r"\\\g<0>", tag_value(text))
    return f",{key}={text}" if text else ""


def _fields(columns: dict[str, pa.Array]) -> list[pa.StringArray | str]:
    """The pieces of ` key=value,key=value`. Each is copied only once if the first field is known in every row."""
    pieces: list[pa.StringArray | str] = []
    for key, values in columns.items():
        texts = _field_values(values)
        if not texts.null_count:
            pieces += [f",{key}=", texts]
        elif texts.null_count < len(texts):
            pieces.append(pc.binary_join_element_wise(f",{key}=", texts, ""))
    if not pieces:
        return [" empty=true"]  # a point must have a field
    if isinstance(pieces[0], str):
        return [f" {pieces[0][1:]}", *pieces[1:]]
    fields = pc.binary_slice(_concatenated(*pieces).cast(pa.binary()), 1, 2**31 - 1).view(pa.string())
    return [" ", pc.if_else(pc.equal(fields, ""), "empty=true", fields)]


def _field_values(values: pa.Array) -> pa.StringArray:
    """Null where the value is unknown: the server refuses NaN and infinity."""
    if pa.types.is_floating(values.type):
        return pc.if_else(pc.is_finite(values), values, None).cast(pa.string())
    if pa.types.is_timestamp(values.type):
        values = _epoch_seconds(values)
    if pa.types.is_integer(values.type):
        return _each_distinct(values, "{}i".format)
    if pa.types.is_boolean(values.type):
        return values.cast(pa.string())
    return _each_distinct(values, lambda text: f'"{_escaped(str(text))}"')


def _escaped(text: str) -> str:
    return field_value(text).replace("\\", "\\\\").replace('"', '\\"')


def _each_distinct(values: pa.Array, written: Callable[[object], str]) -> pa.StringArray:
    """Apply a Python function once per distinct value. Null stays null."""
    coded = values.dictionary_encode()
    return pa.array([written(value) for value in coded.dictionary.to_pylist()], pa.string()).take(coded.indices)


def _concatenated(*pieces: pa.StringArray | str) -> pa.StringArray:
    return pc.binary_join_element_wise(*pieces, "", null_handling="replace")
