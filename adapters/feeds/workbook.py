"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import repeat
from typing import Any

import openpyxl

from adapters.errors import InputError
from adapters.feeds import limits
from adapters.feeds.request import Request, excerpt, quoted, quoted_list
from adapters.feeds.rows import Row, StoredNumber, sheet_from_rows
from adapters.feeds.sheet import Sheet, find_name
from adapters.feeds.sources import ARCHIVE_ERRORS, BLOCK_BYTES, Source, check_unpacked_size

# openpyxl has no error of its own for a damaged part: each surfaces as whatever its parser ran into.
_DAMAGE = (*ARCHIVE_ERRORS, SyntaxError, LookupError, TypeError, AttributeError, OverflowError)
_ROW_NUMBER = re.compile(rb'<row r="(\d{1,12})"')
_FORMULA_WITHOUT_RESULT = re.compile(rb"</f>(<v ?/>|<v></v>|</c>)")


def read_workbook(source: Source, request: Request) -> Sheet | None:
    """The chosen sheet, or else the first that holds a time series."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions, which do not affect values
            return _first_series(source, request)
    except _DAMAGE as error:
        cause = f"this is not a readable xlsx workbook ({excerpt(str(error))})."
        raise InputError(source.name, cause, "Save it again as xlsx or CSV.") from None


def _first_series(source: Source, request: Request) -> Sheet | None:
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        row_counts, uncalculated = _survey(archive, source.name)
    values = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
    formulas = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True) if uncalculated else None
    names = [sheet.title for sheet in sorted(values.worksheets, key=lambda sheet: sheet.sheet_state != "visible")]
    if request.options.sheet is not None:
        names = [find_name(request.options.sheet, names, source.name, request.option("sheet"))]
    for position, name in enumerate(names):
        origin = f"{source.name}, sheet {quoted(name)}" if len(values.worksheets) > 1 else source.name
        rows = _rows(values[name], formulas[name] if formulas else None, origin)
        if sheet := sheet_from_rows(rows, row_counts.get(values[name]._worksheet_path, 0), origin, "", request):
            if others := names[position + 1 :]:
                request.note(origin, f"did not read {quoted_list(others)}; {request.option('sheet')} chooses a sheet.")
            return sheet
    return None


def _survey(archive: zipfile.ZipFile, place: str) -> tuple[dict[str, int], bool]:
    """Each part's number of rows, and whether some formula has no result. A workbook over a limit ends here."""
    check_unpacked_size(archive, place)
    size, row_counts, uncalculated = limits.FeedSize(), {}, False
    for name in archive.namelist():
        before, end, numbered = size.rows, b"", 0
        with archive.open(name) as stream:
            while block := stream.read(BLOCK_BYTES):
                size.add_worksheet(block, place)
                uncalculated = uncalculated or bool(_FORMULA_WITHOUT_RESULT.search(end + block))
                end, last = block[-20:], _ROW_NUMBER.match(block, max(block.rfind(b"<row "), 0))
                numbered = int(last[1]) if last else numbered
        limits.ROWS.check(numbered, place)
        row_counts[name] = size.rows - before
    return row_counts, uncalculated


def _rows(values: Any, formulas: Any, origin: str) -> Iterator[Row]:
    """A formula that was never calculated counts as its text, so that it cannot pass for a gap."""
    cell_count = 0
    written = _cells(formulas) if formulas else repeat(())
    for line, (cells, texts) in enumerate(zip(_cells(values), written, strict=False), 1):
        cell_count += len(cells)
        limits.ROWS.check(line, origin)
        limits.CELLS.check(cell_count, origin)
        if texts:
            cells = tuple(text if cell is None else cell for cell, text in zip(cells, texts, strict=True))
        row = [_text(cell) for cell in cells]
        while row and not row[-1]:
            row.pop()
        yield line, row


def _cells(worksheet: Any) -> Iterator[tuple[object, ...]]:
    worksheet.reset_dimensions()  # many programs write a wrong size, which would cut the table short
    return worksheet.iter_rows(values_only=True)


def _text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return StoredNumber(repr(cell).removesuffix(".0"))
    if isinstance(cell, datetime):
        if cell.year > 1900:
            return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds")
        cell = cell - datetime(1899, 12, 31)  # how a time of 24:00 comes back
    if isinstance(cell, time):
        cell = datetime.combine(datetime.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
