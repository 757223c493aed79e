"""A historian's tag list: which meter each tag is."""

from dataclasses import dataclass

import numpy as np

from adapters.errors import InputError
from adapters.feeds.formats import read_sheet
from adapters.feeds.meter_names import MeterName
from adapters.feeds.numbers import as_numerals, to_floats
from adapters.feeds.request import Request, quoted
from adapters.feeds.sheet import Sheet
from adapters.feeds.sources import read_sources

TAG_HEADINGS = ("tag", *MeterName._fields, "scale")
METER_REMEDY = "Correct the row. Elements, sides and quantities are named as in pandapower's result tables."


@dataclass(frozen=True)
class Tag:
    meter: MeterName
    scale: float


def read_tag_list(request: Request) -> dict[str, Tag]:
    """A row without a tag is a meter that the historian does not have."""
    tags: dict[str, Tag] = {}
    meters: dict[MeterName, str] = {}
    for sheet in (read_sheet(source, request) for source in read_sources(request)):
        columns = sheet.require(TAG_HEADINGS[:-1], optional=("side",))
        for row, scale in enumerate(_scales(sheet, request)):
            label, *cells = (column.cell(row) for column in columns)
            if not label:
                continue
            try:
                tag = Tag(MeterName.checked(*cells), scale)
            except ValueError as reason:
                raise InputError(sheet.place(row), str(reason), METER_REMEDY) from None
            if tags.setdefault(label, tag) != tag:
                raise InputError(sheet.place(row), f"the tag {quoted(label)} is listed twice.", "Keep one row.")
            if (other := meters.setdefault(tag.meter, label)) != label:
                cause = f"the tags {quoted(other)} and {quoted(label)} are the same meter."
                raise InputError(sheet.place(row), cause, "Keep one.")
    if not tags:
        raise InputError(sheet.origin, "the list has no tags.", "Fill in a tag for each meter.")
    return tags


def _scales(sheet: Sheet, request: Request) -> list[float]:
    if not (column := sheet.headed("scale")):
        return [1.0] * len(sheet.lines)
    scales = np.where(column.filled(), to_floats(as_numerals(column, request), set(), sheet, request), 1)
    for row in np.flatnonzero(~(np.abs(scales) > 0)).tolist():
        cause = f"the scale {quoted(column.cell(row))} is no factor."
        raise InputError(sheet.place(row), cause, "Give a number such as -1 or 0.001, or leave the cell empty.")
    return list(scales)
