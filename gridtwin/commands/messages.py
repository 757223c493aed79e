"""What every command says in the same way: notes, a stop, a full disk, and how a delivery to InfluxDB went."""

import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from adapters.atomic import WriteFailure
from adapters.errors import printable
from adapters.signals import Stopped

if TYPE_CHECKING:
    from adapters.influx.stream import Delivery


@contextmanager
def writing_to(folder: Path, resume: str | None = None, marker: str = "summary.json") -> Iterator[None]:
    """End Ctrl-C, a failed write and any other failure of the system with a short message and exit 1.

    `resume` is the command that continues the work, such as "replay --resume". It is offered if the folder holds
    `marker`, the file without which there is nothing to continue.
    """
    try:
        yield
    except (KeyboardInterrupt, Stopped, OSError) as error:
        lines = [_cause(error, folder), *getattr(error, "__notes__", ())]
        if resume and (folder / marker).exists():
            lines.append(f"To continue: gridtwin {resume} --out {shlex.quote(str(folder))}")
        print(printable("\n".join(lines)), file=sys.stderr)
        raise typer.Exit(1) from None


def _cause(error: BaseException, folder: Path) -> str:
    if not isinstance(error, OSError):
        return "Stopped."
    if isinstance(error, WriteFailure):
        inside = error.filename is None or Path(error.filename).absolute().is_relative_to(folder.absolute())
        return f"Cannot write to {folder if inside else error.filename}: {error.strerror}."
    about = f"{error.filename}: " if error.filename else ""
    return f"Stopped by a failure of the system: {about}{error.strerror or error}."


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"Note: {printable(note)}", file=sys.stderr)


def print_delivery(delivery: "Delivery | None") -> None:
    if delivery:
        print(delivery.message, file=sys.stdout if delivery.complete else sys.stderr, flush=True)
