"""Temporary files that stand for arguments in memory."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import pandapower as pp

from adapters.atomic import atomic_file
from adapters.errors import InputError
from adapters.grid.files.quiet import blamed_on, quiet


@dataclass(frozen=True)
class Staging:
    folder: Path
    arguments: dict[str, str] = field(default_factory=dict)  # by file name, as the user wrote them

    def put(self, name: str, argument: str, content: bytes) -> Path:
        self.arguments[name] = argument
        with atomic_file(self.folder / name) as file:
            file.write(content)
        return self.folder / name

    def grid(self, grid: object) -> str:
        """What `load_grid` takes."""
        if isinstance(grid, str | os.PathLike):
            return os.fspath(grid)
        if not isinstance(grid, pp.pandapowerNet):
            cause = f"this is of the type {type(grid).__name__}."
            raise InputError("grid", cause, "Give a pandapower net, the path of a grid file, or simbench:CODE.")
        with quiet(), blamed_on("grid", "pandapower cannot save this net", "Check it with pandapower.to_json."):
            text = pp.to_json(grid, indent=None)
        return str(self.put("grid.json", "grid", text.encode()))

    def reworded(self, text: str) -> str:
        """With each file called by its argument."""
        for name, argument in self.arguments.items():
            text = re.sub(rf"(?<!\S){re.escape(name)}\b", argument, text.replace(str(self.folder / name), argument))
        return text


@contextmanager
def staged() -> Iterator[Staging]:
    """The files last as long as the block, whose errors name the arguments instead."""
    with TemporaryDirectory(prefix="gridtwin-") as folder:
        staging = Staging(Path(folder))
        try:
            yield staging
        except InputError as error:
            error.args = error.place, error.cause, error.remedy = tuple(map(staging.reworded, error.args))
            raise
