"""From paths and globs to the bytes of each file, unpacked."""

import glob
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, TypeVar

from adapters.errors import InputError
from adapters.feeds import limits
from adapters.feeds.options import ReadOptions, as_list
from adapters.feeds.request import Request, excerpt, quoted_list

Read = TypeVar("Read")

ZIP_MARK = b"PK\x03\x04"
ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)
BLOCK_BYTES = 1 << 20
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


def read_sources(request: Request) -> list[Source]:
    """All files of the feed. The kind of archive is told by its content, not by its name."""
    paths, size = feed_files(request), limits.FeedSize()
    names_differ = len({path.name for path in paths}) == len(paths)
    sources = []
    for path in paths:
        try:
            packed = Source(path.name if names_differ else str(path), path.read_bytes())
        except OSError as error:
            raise InputError(path, f"the file cannot be read ({error.strerror}).", "Check its permissions.") from None
        try:
            sources += _unpacked(packed, size, request)
        except ARCHIVE_ERRORS as error:
            cause = f"the archive is damaged or encrypted ({excerpt(str(error))})."
            raise InputError(packed.name, cause, "Download it again, or unpack it yourself.") from None
    return sources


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


def _unpacked(source: Source, size: limits.FeedSize, request: Request) -> list[Source]:
    if source.data.startswith(_GZIP_MARK):
        return [_counted(source.name, gzip.GzipFile(fileobj=io.BytesIO(source.data)), size)]
    if not source.data.startswith(ZIP_MARK):
        return [_counted(source.name, io.BytesIO(source.data), size)]
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        if "[Content_Types].xml" in archive.namelist():
            return [source]
        check_unpacked_size(archive, source.name)
        tables = _tables(archive, source.name, request)
        return [_counted(f"{source.name}/{excerpt(name)}", archive.open(name), size) for name in tables]


def _counted(name: str, stream: IO[bytes] | gzip.GzipFile, size: limits.FeedSize) -> Source:
    """An archive's own size field may lie, so each block is counted as it comes."""
    blocks: list[bytes] = []
    with stream:
        while block := stream.read(BLOCK_BYTES):
            blocks.append(block)
            size.add_text(block, blocks[0], name)
    return Source(name, b"".join(blocks))


def check_unpacked_size(archive: zipfile.ZipFile, place: str) -> None:
    limits.FILES.check(len(archive.infolist()), place)
    limits.UNPACKED_MB.check(sum(member.file_size for member in archive.infolist()) / 1e6, place)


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
