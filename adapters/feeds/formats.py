"""Tells a file's format by its content, and reads its table."""

import re

from adapters.errors import InputError
from adapters.feeds.delimited import read_delimited
from adapters.feeds.json_tables import read_json
from adapters.feeds.parquet import read_parquet
from adapters.feeds.request import Request
from adapters.feeds.sheet import Sheet
from adapters.feeds.sources import ZIP_MARK, Source
from adapters.feeds.time_format import with_iso_stamps
from adapters.feeds.workbook import read_workbook
from adapters.text import decode, encoding_of

_CODE_PAGES = {"cp1252": "Windows-1252", "cp949": "Korean (CP949)"}
_REFUSED = {
    rb"\xd0\xcf\x11\xe0": "an Excel file in the old xls format, or one with a password",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never opened because it can run code",
    rb"%PDF": "a PDF document",
    rb"\x89HDF|CDF[\x01\x02]|GRIB": "a NetCDF, HDF or GRIB file",
    rb"\s*<(?i:!doctype|html|\?xml)": "a web page or an XML document",
    rb"version https://git-lfs": "a Git LFS pointer, not the file that it stands for",
}


def read_sheet(source: Source, request: Request) -> Sheet:
    for mark, what in _REFUSED.items():
        if re.match(mark, source.data[:200]):
            raise InputError(source.name, f"this is {what}.", "Get the readings as CSV, xlsx or Parquet.")
    sheet: Sheet | None
    if source.data.startswith(ZIP_MARK):
        sheet = read_workbook(source, request)
    elif source.data.startswith(b"PAR1"):
        sheet = read_parquet(source)
    else:
        text = decode(source.data, source.name)
        if not text or text.isspace():
            raise InputError(source.name, "the file is empty.", "Export it again.")
        if not text.isascii() and (code_page := _CODE_PAGES.get(encoding_of(source.data))):
            request.note(source.name, f"the text is read as {code_page}. If names look wrong, save it as UTF-8.")
        read = read_json if re.match(r'\s*(\{\s*["}]|\[\s*[{\[\]])', text) else read_delimited
        sheet = read(text, source.name, request)
    if sheet is None:
        raise no_time_series(source.name, request)
    return with_iso_stamps(sheet, request)


def no_time_series(origin: str, request: Request) -> InputError:
    if request.typed:
        return InputError(origin, "found no header.", f"Begin the file with {','.join(request.headings)}.")
    return InputError(
        origin,
        "found no time series: no column has rows of dates and times, with readings beside them.",
        f"Name the column of stamps in {request.option('time_column')} and, if they are unlike 2016-02-01 00:15, "
        f"their format in {request.option('time_format')}.",
    )
