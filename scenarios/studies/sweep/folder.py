"""A sweep's folder. Each run in it is named by its fingerprint, arrives whole, and is never replaced."""

import itertools
import json
import shutil
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from adapters.atomic import atomic_file
from adapters.errors import InputError
from adapters.run.layout import REPORT, SCENARIO, SUMMARY, stored_summary
from scenarios.config.loading import as_yaml
from scenarios.studies.sweep.plan import PlannedRun

KIND = "sweep"
RUNS = "runs"
_ARRIVING = ".arriving"


@dataclass(frozen=True)
class StoredSweep:
    name: str
    fingerprints: set[str]  # of those of its runs that have finished


def stored_sweep(folder: Path) -> StoredSweep | None:
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        there, runs = _folders(folder / RUNS), summary["runs"]  # a deleted run still has its row in the table
        fingerprints = {run["fingerprint"] for run in runs if "folder" in run or run["fingerprint"] in there}
        return StoredSweep(str(summary["scenario"]), fingerprints) if summary["kind"] == KIND else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


class RunStore:
    """The runs in a sweep's folder. Hold its lock to put one there."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / RUNS
        self._by_fingerprint = _folders(self._folder)

    def finished(self, run: PlannedRun) -> Path | None:
        """Its labels may have been others when it ran."""
        return next((path for path in self._by_fingerprint[run.fingerprint] if _is_whole(path, run)), None)

    def name_for(self, run: PlannedRun) -> str:
        """A damaged folder of the same run keeps its name."""
        names = (f"{run.slug}{f'-{number}' * (number > 1)}-{run.fingerprint}" for number in itertools.count(1))
        return next(name for name in names if not (self._folder / name).exists())

    def put(self, run: PlannedRun, files: Mapping[str, bytes]) -> Path:
        """The worker's scenario.yaml has the worker's paths, so the client's takes its place."""
        draft = self._folder / _ARRIVING
        shutil.rmtree(draft, ignore_errors=True)
        try:
            write_files(draft, {**files, SCENARIO: as_yaml(run.scenario).encode()})
            if not _is_whole(draft, run):
                raise InputError("the worker", "it sent back another run than this.", "Check its installation.")
            return draft.rename(self._folder / self.name_for(run))
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Plain files, by paths that came over the network. None may lead out of the folder."""
    for name, content in files.items():
        parts = PurePosixPath(name).parts
        if (
            not parts
            or ".." in parts
            or not (path := folder.joinpath(*parts)).resolve().is_relative_to(folder.resolve())
        ):
            raise InputError(repr(name), "this file would lie outside its folder.", "Check the cluster's installation.")
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_file(path) as file:
            file.write(content)


def read_files(folder: Path) -> dict[str, bytes]:
    files = (path for path in folder.rglob("*") if path.is_file() and not path.name.startswith("."))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def _folders(runs: Path) -> defaultdict[str, list[Path]]:
    """By the fingerprint that ends their names."""
    found = defaultdict(list)
    for path in sorted(runs.glob("*-*")):
        found[path.name.rpartition("-")[2]].append(path)
    return found


def _is_whole(path: Path, run: PlannedRun) -> bool:
    """It has all that the comparison reads or links to. A user may have deleted large tables to save space."""
    try:
        summary: dict[str, Any] = stored_summary(path)
        digests = {file["sha256"] for file in summary["input_files"]}
    except (InputError, KeyError, TypeError):
        return False
    same_inputs = digests == {file.sha256 for file in run.packing_list.files.values()}
    has_files = all((path / name).exists() for name in (REPORT, SCENARIO, "ledger"))
    return summary.get("status") == "complete" and same_inputs and has_files
