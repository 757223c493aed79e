"""What to run and where to put it. All that is quick to check is checked here, before anything heavy is imported."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adapters.errors import InputError
from adapters.feeds.options import ReadOptions
from adapters.feeds.request import Request
from adapters.feeds.sources import feed_files
from adapters.grid.files.source import identify
from adapters.run.layout import INPUTS, SCENARIO, holds_run, require_empty, require_vacant
from scenarios.config.loading import load_scenario
from scenarios.config.schema.scenario import Scenario

DEFAULT_SCENARIO = "demo"
RUNS = Path("runs")


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    place: str  # names the scenario in messages
    files: tuple[Path, ...]  # the grid's and the feeds'
    folder: Path
    resume: bool
    copies: tuple[Path, ...] = ()  # those of the files that the folder keeps


def job_of(
    source: str | Path | None,
    out: str | Path | None,
    overrides: Mapping[str, Any],
    resume: bool,
    default: str = DEFAULT_SCENARIO,
) -> Job:
    folder, source = folder_and_source(source, out, resume, default)
    scenario = load_scenario(source, overrides)
    files = input_files(scenario)
    if not (resume and holds_run(folder)):
        require_vacant(folder)
    replies: tuple[Path, ...] = ()
    if scenario.feeds.measurements and scenario.feeds.measurements.influx:
        from scenarios.config.queries import with_reply

        scenario, replies = with_reply(scenario)
        files = input_files(scenario)
    copies = tuple(file for file in files if file.parent.resolve() == (folder / INPUTS).resolve())
    return Job(scenario, str(source), files, folder, resume, (*copies, *replies))


def folder_and_source(
    source: str | Path | None, out: str | Path | None, resume: bool, default: str
) -> tuple[Path, str | Path]:
    """To resume, the folder is enough: it holds its scenario."""
    folder = Path(out) if out else default_folder(Path(source or default).stem, resume)
    if source is None:
        source = folder / SCENARIO if resume and holds_run(folder) and (folder / SCENARIO).exists() else default
    return folder, source


def study_job(
    kind: str, source: str | Path | None, out: str | Path | None, overrides: Mapping[str, Any], default: str
) -> Job:
    """A study's scenario, and a vacant folder for it, which is not yet made. `default` is its built-in example."""
    source = source or default
    folder = Path(out) if out else study_folder(kind, source, resume=False)
    scenario = load_scenario(source, overrides)
    files = input_files(scenario)
    if holds_run(folder):
        raise InputError(folder, "this folder already holds results.", "Give --out a folder that is new or empty.")
    require_empty(folder)
    return Job(scenario, str(source), files, folder, resume=False)


def study_folder(kind: str, source: str | Path, resume: bool) -> Path:
    stem = Path(source).stem
    return default_folder(stem if stem.startswith(kind) else f"{stem}-{kind}", resume)


def input_files(scenario: Scenario) -> tuple[Path, ...]:
    """The grid's files, then each feed's. A missing one is an error."""
    files = list(identify(scenario.grid).files) if scenario.grid else []
    for key, feed in scenario.feeds:
        files += feed_files(Request(feed, scenario.timezone, f"feeds.{key}")) if feed and feed.file else []
    return (*files, *tag_files(scenario))


def tag_files(scenario: Scenario) -> list[Path]:
    if not (feed := scenario.feeds.measurements) or not feed.tags:
        return []
    return feed_files(Request(ReadOptions(file=feed.tags), scenario.timezone, "feeds.measurements.tags"))


def default_folder(name: str, resume: bool = False) -> Path:
    """The first of runs/NAME, runs/NAME-2, ... that is free or, to resume, the last that is taken."""

    def numbered(number: int) -> Path:
        return RUNS / (name if number <= 1 else f"{name}-{number}")

    free = next(number for number in itertools.count(1) if not numbered(number).exists())
    return numbered(free - resume)
