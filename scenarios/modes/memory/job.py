"""The job of a replay that is given its grid or feeds as arguments."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from adapters.errors import InputError
from adapters.feeds.frames import flat_frame, parquet_of
from adapters.grid.files.load import load_grid
from scenarios.config.job import DEFAULT_SCENARIO, Job, folder_and_source, job_of
from scenarios.config.loading import load_scenario
from scenarios.config.schema.feeds import FeedSettings
from scenarios.config.schema.scenario import Scenario
from scenarios.modes.memory.period import OpenScenario, default_period
from scenarios.modes.memory.rows import columns_by_name, has_rows
from scenarios.modes.memory.staging import Staging, staged


@contextmanager
def staged_job(
    source: str | Path | None,
    out: str | Path | None,
    overrides: Mapping[str, Any],
    resume: bool,
    grid: object,
    feeds: Mapping[str, object],
) -> Iterator[Job]:
    """`grid` and `feeds` take the place of the scenario's files. Run the job within the block."""
    with staged() as staging:
        frames = _frames(feeds)
        files = {key: _stage(staging, key, frames[key]) if key in frames else feed for key, feed in feeds.items()}
        keys = {**overrides, **{f"feeds.{key}.file": file for key, file in files.items()}}
        if grid is not None:
            keys["grid"] = staging.grid(grid)
        default = str(staging.put("grid.yaml", "overrides", b"{}")) if "grid" in keys else DEFAULT_SCENARIO
        folder, source = folder_and_source(source, out, resume, default)
        keys |= _named_rows(load_scenario(source, keys, OpenScenario), frames)
        keys |= default_period(load_scenario(source, keys, OpenScenario))
        job = job_of(source, folder, keys, resume)
        copies = (*job.copies, *(file for file in job.files if file.parent == staging.folder))
        yield replace(job, place=staging.reworded(job.place), copies=copies)


def _frames(feeds: Mapping[str, object]) -> dict[str, pd.DataFrame]:
    """Those of the feeds that are not paths."""
    known = FeedSettings.model_fields
    if not isinstance(feeds, Mapping):
        raise InputError("feeds", f"this is of the type {type(feeds).__name__}.", 'Write feeds={"load": frame}.')
    frames = {}
    for key, feed in feeds.items():
        if key not in known:
            raise InputError(_argument(key), "there is no such feed.", f"The feeds are {', '.join(known)}.")
        if isinstance(feed, pd.DataFrame | pd.Series):
            frames[key] = flat_frame(feed, _argument(key))
        elif not all(isinstance(each, str | os.PathLike) for each in (feed if isinstance(feed, list) else [feed])):
            remedy = f"Give a DataFrame, a Series or a path. Options go into overrides, such as feeds.{key}.unit."
            raise InputError(_argument(key), f"this is of the type {type(feed).__name__}.", remedy)
    return frames


def _stage(staging: Staging, key: str, frame: pd.DataFrame) -> Path:
    return staging.put(f"feeds.{key}.parquet", _argument(key), parquet_of(frame))


def _named_rows(scenario: Scenario, frames: Mapping[str, pd.DataFrame]) -> dict[str, dict[str, str]]:
    """Overrides that give the elements' names to the columns that stand for rows."""
    net = cache(lambda: load_grid(scenario.grid).net)
    return {
        f"feeds.{key}.columns": columns_by_name(key, feed, frames[key], net(), _argument(key))
        for key, feed in scenario.feeds
        if key in frames and has_rows(key, feed, frames[key])
    }


def _argument(key: str) -> str:
    return f'feeds["{key}"]'
