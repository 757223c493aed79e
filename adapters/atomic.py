"""Files that are either whole or absent, whatever stops the process."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


class WriteFailure(OSError):
    """`filename` could not be written. Any other `OSError` has another cause."""


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """Write to a hidden neighbour of `path`, which Parquet readers pass over, and rename it once it is on disk."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise WriteFailure(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        with suppress(OSError):  # the next writer clears it away
            draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic_file(path) as file:
        file.write(text.encode())
