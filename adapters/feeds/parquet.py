"""Parquet files."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from adapters.errors import InputError
from adapters.feeds import limits
from adapters.feeds.request import excerpt
from adapters.feeds.sheet import Column, Sheet, unique_names
from adapters.feeds.sources import Source


def read_parquet(source: Source) -> Sheet:
    try:
        table = _table(source)
        kept = [
            (name, values.combine_chunks())
            for name, values in zip(unique_names(table.column_names), table.columns, strict=True)
            if not (re.fullmatch(r"__index_level_\d+__", name) and pa.types.is_integer(values.type))
        ]
        limits.UNPACKED_MB.check(sum(_text_bytes(values) for _, values in kept) / 1e6, source.name)
        return Sheet(source.name, tuple(_column(*each) for each in kept), np.arange(1, table.num_rows + 1))
    except (pa.ArrowException, OSError, ValueError) as error:
        cause = f"this is not a readable Parquet table ({excerpt(str(error))})."
        raise InputError(source.name, cause, "Write it again, with plain columns of times, numbers and text.") from None


def _table(source: Source) -> pa.Table:
    metadata = pq.read_metadata(pa.BufferReader(source.data))
    limits.COLUMNS.check(metadata.num_columns, source.name)
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    rows = sum(group.num_rows for group in groups)
    limits.ROWS.check(rows, source.name)
    limits.CELLS.check(rows * metadata.num_columns, source.name)
    limits.UNPACKED_MB.check(sum(group.total_byte_size for group in groups) / 1e6, source.name)
    schema = metadata.schema.to_arrow_schema()
    if nested := [field.name for field in schema if pa.types.is_nested(field.type)]:
        raise ValueError(f"{nested[0]} is nested")
    # Repeated text stays packed until its full size is known.
    table = pq.ParquetFile(pa.BufferReader(source.data), read_dictionary=schema.names).read()
    table.validate(full=True)
    return table


def _text_bytes(values: pa.Array) -> int:
    if not pa.types.is_dictionary(values.type):
        return values.nbytes
    return pc.sum(pc.binary_length(values.dictionary.cast(pa.large_string())).take(values.indices)).as_py() or 0


def _column(name: str, values: pa.Array) -> Column:
    kind = values.type
    if pa.types.is_timestamp(kind):
        values = pc.round_temporal(values.cast(pa.timestamp(kind.unit)), unit="second").cast(pa.timestamp("s"))
    if pa.types.is_dictionary(kind):
        values = values.dictionary.cast(pa.large_string()).take(values.indices)
    text = values.cast(pa.large_string())
    if pa.types.is_timestamp(kind) and kind.tz:
        text = pc.replace_substring_regex(text, r"\d$", r"\0Z")
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    return Column(name.strip(), pc.utf8_trim_whitespace(text.fill_null("")), np.full(len(text), is_number))
