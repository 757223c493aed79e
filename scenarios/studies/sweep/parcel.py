"""A run as it travels to a worker: a scenario with relative paths, and the files that they name."""

import hashlib
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adapters.errors import InputError
from adapters.feeds.request import Request
from adapters.feeds.sources import feed_files
from adapters.grid.files.source import identify
from scenarios.config.job import tag_files
from scenarios.config.schema.scenario import Scenario

FINGERPRINT_DIGITS = 12


@dataclass(frozen=True)
class Parcel:
    name: str  # of the run folder
    scenario: dict[str, Any]
    files: dict[str, bytes]  # by relative path


@dataclass(frozen=True)
class InputFile:
    path: Path
    sha256: str

    def content(self) -> bytes:
        remedy = "Run the sweep again with --resume."
        try:
            content = self.path.read_bytes()
        except OSError as error:
            raise InputError(self.path, f"the file cannot be read any more: {error.strerror}.", remedy) from None
        if hashlib.sha256(content).hexdigest() != self.sha256:
            raise InputError(self.path, "the file has changed since the sweep began.", remedy)
        return content


@dataclass(frozen=True)
class PackingList:
    scenario: dict[str, Any]  # without the keys that have their defaults, so that a new key changes no fingerprint
    files: dict[str, InputFile]  # by relative path

    @property
    def fingerprint(self) -> str:
        """The same for runs with the same settings and the same input files, wherever those are kept."""
        digests = {name: file.sha256 for name, file in self.files.items()}
        return hashlib.sha256(json.dumps([self.scenario, digests]).encode()).hexdigest()[:FINGERPRINT_DIGITS]

    def packed(self, name: str) -> Parcel:
        return Parcel(name, self.scenario, {relative: file.content() for relative, file in self.files.items()})


class Packer:
    """Looks for each grid and feed once, and reads each file once, however many runs share them."""

    def __init__(self) -> None:
        self._grids: dict[str, tuple[str, dict[str, InputFile]]] = {}
        self._feeds: dict[tuple[str, str], dict[str, InputFile]] = {}
        self._files: dict[Path, InputFile] = {}

    def list_of(self, scenario: Scenario) -> PackingList:
        keys = scenario.model_dump(mode="json", exclude_defaults=True)
        if scenario.grid not in self._grids:
            self._grids[scenario.grid] = self._grid(scenario.grid)
        keys["grid"], files = self._grids[scenario.grid]
        for key, feed in ((key, feed) for key, feed in scenario.feeds if feed and feed.file):
            if (known := (key, repr(feed.file))) not in self._feeds:
                paths = feed_files(Request(feed, scenario.timezone, f"feeds.{key}"))
                self._feeds[known] = dict(zip(_relative(key, paths), map(self._file, paths), strict=True))
            keys["feeds"][key]["file"], files = list(self._feeds[known]), files | self._feeds[known]
        for path in tag_files(scenario)[:1]:
            keys["feeds"]["measurements"]["tags"] = name = _relative("tags", [path])[0]
            files = files | {name: self._file(path)}
        return PackingList(keys, files)

    def _grid(self, source: str) -> tuple[str, dict[str, InputFile]]:
        """A file, a folder or a pattern stays one. A built-in grid has no files, and comes with the worker."""
        if not (paths := identify(source).files):
            return source, {}
        name, *names = _relative("grid", [Path(source), *paths])
        return name, dict(zip(names, map(self._file, paths), strict=True))

    def _file(self, path: Path) -> InputFile:
        if path not in self._files:
            try:
                with path.open("rb") as opened:
                    self._files[path] = InputFile(path, hashlib.file_digest(opened, "sha256").hexdigest())
            except OSError as error:
                raise InputError(
                    path, f"the file cannot be read: {error.strerror}.", "Check its permissions."
                ) from None
        return self._files[path]


def _relative(folder: str, paths: list[Path]) -> list[str]:
    """With the paths' own names, which may name a series, and as many of their folders as tell them apart."""
    plain = [Path(os.path.normpath(path)) for path in paths]
    shared = os.path.commonpath([path.parent for path in plain])
    return [Path(folder, path.relative_to(shared)).as_posix() for path in plain]
