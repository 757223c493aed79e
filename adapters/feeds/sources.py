"""From paths and globs to the bytes of each file, unpacked."""

import glob
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import TypeVar

from adapters.errors import InputError
from adapters.feeds import limits
from adapters.feeds.options import ReadOptions, as_list
from adapters.feeds.request import Request, excerpt, quoted_list

Read = TypeVar("Read")

ZIP_MARK = b"PK\x03\x04"
ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)
_GZIP_MARK = b"\x1f\x8b"
_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".parquet", ".json"}
_DESCRIPTION = re.compile(r"read_?me|licen[cs]e|metadat", re.IGNORECASE)


@dataclass(frozen=True)
class Source:
    name: str
    data: bytes


def feed_files(request: Request) -> list[Path]:
    paths = list(
        dict.fromkeys(path for name in as_list(request.options.file) for path in matching_files(name, request))
    )
    limits.FILES.check(len(paths), paths[0].parent)
    limits.FILE_MB.check(sum(path.stat().st_size for path in paths) / 1e6, paths[0])
    return paths


def read_sources(request: Request) -> Iterator[Source]:
    """Each file of the feed in turn. The kind of archive is told by its content, not by its name."""
    paths = feed_files(request)
    names_differ = len({path.name for path in paths}) == len(paths)
    spent_bytes = 0
    for path in paths:
        try:
            packed = Source(path.name if names_differ else str(path), path.read_bytes())
        except OSError as error:
            raise InputError(path, f"the file cannot be read ({error.strerror}).", "Check its permissions.") from None
        try:
            sources = _unpacked(packed, spent_bytes, request)
        except ARCHIVE_ERRORS as error:
            cause = f"the archive is damaged or encrypted ({excerpt(str(error))})."
            raise InputError(packed.name, cause, "Download it again, or unpack it yourself.") from None
        spent_bytes += sum(len(source.data) for source in sources)
        yield from sources


def read_copies(contents: list[tuple[str, bytes]], options: ReadOptions, read: Callable[[ReadOptions], Read]) -> Read:
    """Read these bytes as if they were the feed's files, under these names."""
    with TemporaryDirectory() as scratch:
        paths = [Path(scratch, str(number), name) for number, (name, _) in enumerate(contents)]
        for path, (_, data) in zip(paths, contents, strict=True):
            path.parent.mkdir()
            path.write_bytes(data)
        return read(options.model_copy(update={"file": [str(path) for path in paths]}))


def matching_files(name: str, request: Request) -> list[Path]:
    remedy = f"Correct {request.option('file')}." if request.place else "Check the path."
    try:
        path = Path(name)
        if path.is_dir():
            raise InputError(name, "this is a folder.", f"Name a file, or a glob such as {path / '*.csv'}.")
        found = [name] if path.exists() else glob.glob(name, recursive=True)  # noqa: PTH207 (the pattern is absolute)
        files = [Path(match) for match in sorted(found, key=_natural_order) if Path(match).is_file()]
    except (OSError, ValueError) as error:
        raise InputError(excerpt(name), f"the path cannot be used ({excerpt(str(error))}).", remedy) from None
    if not files:
        raise InputError(name, "no file matches." if "*" in name else "there is no such file.", remedy)
    return files


def _natural_order(name: str) -> str:
    """Zone2 before Zone10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)


def _unpacked(source: Source, spent_bytes: int, request: Request) -> list[Source]:
    if source.data.startswith(_GZIP_MARK):
        # A gzip file's own size field may lie or wrap around, so count before keeping anything.
        with gzip.open(io.BytesIO(source.data)) as stream:
            while block := stream.read(1 << 22):
                spent_bytes += len(block)
                limits.UNPACKED_MB.check(spent_bytes / 1e6, source.name)
        return [Source(source.name, gzip.decompress(source.data))]
    if not source.data.startswith(ZIP_MARK):
        return [source]
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        if "[Content_Types].xml" in archive.namelist():
            return [source]
        check_unpacked_size(archive, source.name, spent_bytes)
        tables = _tables(archive, source.name, request)
        return [Source(f"{source.name}/{excerpt(name)}", read_member(archive, name)) for name in tables]


def check_unpacked_size(archive: zipfile.ZipFile, place: str, spent_bytes: int = 0) -> None:
    limits.FILES.check(len(archive.infolist()), place)
    limits.UNPACKED_MB.check((spent_bytes + sum(member.file_size for member in archive.infolist())) / 1e6, place)


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """A member's bytes, unpacking no more than the size that the archive declares for it."""
    with archive.open(name) as stream:
        return stream.read(archive.getinfo(name).file_size + 1)


def _tables(archive: zipfile.ZipFile, place: str, request: Request) -> list[str]:
    members = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.[^./]|__MACOSX)", name)]
    tables = [
        name
        for name in members
        if PurePosixPath(name).suffix.lower() in _TABLE_SUFFIXES and not _DESCRIPTION.match(PurePosixPath(name).name)
    ]
    if not tables:
        raise InputError(place, "the archive holds no CSV, xlsx, Parquet or JSON file.", "Unpack it and name the file.")
    if others := sorted(set(members) - set(tables)):
        request.note(place, f"left out {quoted_list(others)}.")
    return sorted(tables, key=_natural_order)
