"""What a grid source is, told from its name and first bytes. Imports nothing heavy, so a refusal comes at once."""

import glob
import pickletools
import re
from dataclasses import dataclass
from difflib import get_close_matches
from enum import Enum
from pathlib import Path

from adapters.errors import InputError
from adapters.grid.files.limits import UnpackingBudget, check_size

SIMBENCH_PREFIX = "simbench:"
SIMBENCH_CODE = re.compile(r"\d-[a-z_]+-\w+-[\w.]*-\d-(no_)?sw", re.IGNORECASE)
IEEE_PREFIX = "ieee:"
IEEE_CASES = ("30", "118", "30-wind", "118-wind")
HEAD_BYTES = 4096
FORMATS = (
    "Give pandapower JSON (.json) or Excel (.xlsx), MATPOWER (.m, .mat), UCTE (.uct), "
    "CGMES (.zip, .xml or a folder), PSS/E (.raw, .rawx), XIIDM (.xiidm), or simbench:CODE."
)


class Format(Enum):
    SIMBENCH = "SimBench"
    IEEE = "IEEE test case"
    JSON = "pandapower JSON"
    XLSX = "pandapower Excel"
    MATPOWER_TEXT = "MATPOWER"
    MATPOWER_BINARY = "MATPOWER (.mat)"
    UCTE = "UCTE"
    CGMES = "CGMES"
    """Also any other archive, until it is unpacked."""
    PSSE = "PSS/E"
    XIIDM = "XIIDM"


SUFFIXES = {
    ".json": Format.JSON,
    ".xlsx": Format.XLSX,
    ".xlsm": Format.XLSX,
    ".m": Format.MATPOWER_TEXT,
    ".mat": Format.MATPOWER_BINARY,
    ".uct": Format.UCTE,
    ".ucte": Format.UCTE,
    ".zip": Format.CGMES,
    ".xml": Format.CGMES,
    ".rdf": Format.CGMES,
    ".raw": Format.PSSE,
    ".rawx": Format.PSSE,
    ".xiidm": Format.XIIDM,
    ".iidm": Format.XIIDM,
}
EXCHANGE_FORMATS = (Format.CGMES, Format.UCTE, Format.PSSE, Format.XIIDM)
PICKLE_SUFFIXES = (".p", ".pkl", ".pickle")


@dataclass(frozen=True)
class GridSource:
    format: Format
    name: str
    """The SimBench code, the IEEE case, or the path as the user gave it."""
    files: tuple[Path, ...] = ()
    """One file, or several for CGMES."""


def identify(source: str) -> GridSource:
    """Refuses a missing, empty or oversized file, a pickle and an unknown format."""
    if source.lower().startswith(SIMBENCH_PREFIX):
        return GridSource(Format.SIMBENCH, source[len(SIMBENCH_PREFIX) :].strip())
    if source.lower().startswith(IEEE_PREFIX):
        if (case := source[len(IEEE_PREFIX) :].strip().lower()) not in IEEE_CASES:
            names = ", ".join(IEEE_PREFIX + each for each in IEEE_CASES)
            raise InputError(source, "there is no such built-in case.", f"Give one of {names}, or a grid file.")
        return GridSource(Format.IEEE, case)
    if not source.strip():
        raise InputError("grid", "no grid is named.", FORMATS)
    try:
        return _identify_path(source)
    except OSError as error:
        raise InputError(
            source, f"it cannot be read ({error.strerror}).", "Check the path and its permissions."
        ) from error


def _identify_path(source: str) -> GridSource:
    path = Path(source)
    if path.is_file():
        return GridSource(_format_of(path), source, (path,))
    if path.is_dir():
        return _several_files(source, list(path.iterdir()))
    if path.exists():
        raise InputError(source, "this is not a regular file.", "Save the grid to a file and give its path.")
    if SIMBENCH_CODE.fullmatch(source):
        return GridSource(Format.SIMBENCH, source)
    if matches := glob.glob(source):  # noqa: PTH207 (the pattern may be absolute)
        return _several_files(source, [Path(match) for match in matches])
    neighbours = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
    similar = get_close_matches(path.name, neighbours, n=1, cutoff=0.75)
    remedy = f"Did you mean {path.with_name(similar[0])}?" if similar else f"Check the path. {FORMATS}"
    raise InputError(source, "there is no such file.", remedy)


def is_packed_name(name: str, formats: tuple[Format, ...] = EXCHANGE_FORMATS) -> bool:
    """Hidden files are passed over: macOS puts a `._name.xml` beside each file."""
    path = Path(name)
    return SUFFIXES.get(path.suffix.lower()) in formats and not path.name.startswith(".")


def _several_files(source: str, paths: list[Path]) -> GridSource:
    files = tuple(sorted(path for path in paths if is_packed_name(path.name, (Format.CGMES,)) and path.is_file()))
    if not files:
        raise InputError(
            source, "a folder or pattern stands for CGMES files, and this has no .xml or .zip file.", FORMATS
        )
    size_bytes = sum(file.stat().st_size for file in files)
    UnpackingBudget().spend(source, size_bytes, len(files))
    for file in files:
        _format_of(file)
    return GridSource(Format.CGMES, source, files)


def _format_of(path: Path) -> Format:
    check_size(path, path.stat().st_size)
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    suffix = path.suffix.lower()
    if suffix in PICKLE_SUFFIXES or _is_pickle(head):
        raise InputError(
            path,
            "this is a pickle, and opening a pickle runs whatever code it holds.",
            'If you trust it, convert it in Python: pandapower.to_json(pandapower.from_pickle(FILE), "grid.json").',
        )
    if not _ascii(head) and len(head) < HEAD_BYTES:
        raise InputError(path, "the file is empty.", "Export or copy it again.")
    if found := format_in(path.name, head):
        return found
    raise InputError(path, "this is not a grid format that gridtwin reads.", FORMATS)


def format_in(name: str, head: bytes) -> Format | None:
    return _format_by_content(_ascii(head)) or SUFFIXES.get(Path(name).suffix.lower())


def _ascii(head: bytes) -> bytes:
    """Dropping zero bytes and marks leaves the ASCII of UTF-8, UTF-16 and UTF-32 alike."""
    return head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")


def _format_by_content(text: bytes) -> Format | None:
    if text.startswith(b"{") and b"pandapower" in text:
        return Format.JSON
    if text.startswith((b"##C", b"##N")):
        return Format.UCTE
    if text.startswith(b"<") and re.search(rb"<(\w+:)?network\s[^>]*/schema/iidm/", text):
        return Format.XIIDM
    if text.startswith(b"@!IC") or (text.startswith(b"{") and b'"caseid"' in text):
        return Format.PSSE
    if text.startswith(b"MATLAB "):
        return Format.MATPOWER_BINARY
    if re.search(rb"^function\s+mpc\s*=", text, re.MULTILINE):
        return Format.MATPOWER_TEXT
    return None


def _is_pickle(head: bytes) -> bool:
    """Protocols 2 to 5 announce themselves. The older two are known by their opcodes, which are listed, never run."""
    if re.match(rb"\x80[\x02-\x05]", head):
        return True
    if not head.startswith((b"(", b"c", b"}", b"]")):
        return False
    try:
        for count, (opcode, _, _) in enumerate(pickletools.genops(head)):
            if count == 8 or opcode.name == "STOP":
                return True
    except ValueError:
        return False
    return False
