"""The names in a run folder, and who may write there."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from adapters.errors import InputError

SUMMARY = "summary.json"
SCENARIO = "scenario.yaml"
REPORT = "report.html"
CHECKPOINT = "checkpoint"
INPUTS = "inputs"
READINGS = "readings"
LOCK = ".lock"


def part_path(folder: Path, table: str, part: int) -> Path:
    return folder / table / f"part-{part:06d}.parquet"


def holds_run(folder: Path) -> bool:
    return (folder / SUMMARY).exists()


def stored_summary(folder: Path) -> dict[str, Any]:
    file = folder / SUMMARY
    if not file.is_file():
        raise InputError(folder, f"this is not a run folder: it has no {SUMMARY}.", "Name a folder that replay wrote.")
    try:
        summary = json.loads(file.read_bytes())
        if "kind" in summary:
            what = "backtest" if summary["kind"] == "backtest" else "study"
            remedy = f"Open its {REPORT} instead." if (folder / REPORT).exists() else "Run it again to finish it."
            raise InputError(folder, f"this is a {what}, not a run of the twin.", remedy)
        return summary | {key: int(summary[key]) for key in ("format_version", "parts")}
    except (ValueError, KeyError, TypeError):
        raise InputError(file, "the file is damaged.", "Restore it, or replay the scenario again.") from None


def require_vacant(folder: Path) -> None:
    """A new run needs a folder with nothing in it that could be overwritten or mistaken for its own."""
    if holds_run(folder):
        remedy = "Choose another folder with --out, or continue that run with --resume."
        raise InputError(folder, "this folder already holds a run.", remedy)
    require_empty(folder)


def require_empty(folder: Path) -> None:
    """For results that cannot be resumed."""
    if folder.exists() and not folder.is_dir():
        raise InputError(folder, "this is a file.", "Give --out a folder that is new or empty.")
    if folder.exists() and any(not entry.name.startswith((".", "lost+found")) for entry in folder.iterdir()):
        raise InputError(folder, "this folder is not empty.", "Give --out a folder that is new or empty.")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The operating system holds the lock, so it ends with the process, however that ends."""
    from filelock import FileLock, Timeout  # a bad scenario need not wait for it

    lock = FileLock(folder / LOCK, blocking=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        remedy = "Wait for it to end, or choose another folder with --out."
        raise InputError(folder, "another process is writing this run.", remedy) from None
    except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
        raise InputError(folder, f"cannot write here: {error.strerror}.", "Choose another folder with --out.") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """An empty folder, which no other process writes to until the block ends."""
    with locked(folder):
        require_empty(folder)
        yield
