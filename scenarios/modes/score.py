"""A run's curtailment against an operator's records or another run, as in Memmel et al. (2021, tables 1 to 3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds.options import ReadOptions, as_list
from adapters.feeds.power import read_power
from adapters.feeds.request import Request
from adapters.records.measures import read_measures
from adapters.run.layout import holds_run
from adapters.run.ledger import DISTRIBUTION, TRANSMISSION, PlantCourses, ledger_of
from adapters.run.reader import RunFolder
from scenarios.build.inputs.naming import name_hint, plain
from scenarios.build.inputs.series import seconds, unix_seconds
from twin.arrays import Flags, Reals
from twin.scores.agreement import Course, agreement, covered_share, lost_mw
from twin.series.resample import averaged

TOTAL = "total"
LEVELS = (TOTAL, TRANSMISSION, DISTRIBUTION)


@dataclass(frozen=True)
class Side:
    """One of the two that are compared, on the steps of the run."""

    courses: dict[str, Course]  # by level
    known: Flags  # [steps]
    notes: list[str]


def score(run: RunFolder, records: ReadOptions, plants: Sequence[str]) -> dict[str, Any]:
    """`plants` narrows both sides; without any, a step counts as curtailed if any plant is."""
    courses = PlantCourses.of(run)
    ours, (file, *_) = _of_run(run, courses, plants, courses.times), as_list(records.file)
    if holds_run(Path(file)):
        other = RunFolder.open(Path(file))
        if other.summary["step_minutes"] != run.summary["step_minutes"]:
            raise InputError(file, "the two runs have different steps.", "Replay one of them with the other's step.")
        theirs = _of_run(other, PlantCourses.of(other), plants, courses.times - records.shift)
    elif measures := read_measures(Request(records, run.summary["timezone"], "")):
        theirs = _of_measures(measures.rows, measures.faults, courses, _chosen(courses, plants, run))
    else:
        theirs = _of_series(records, run.summary["timezone"], courses.times)
    if not theirs.known.any():
        period = f"{courses.times[0]:%Y-%m-%d %H:%M} to {courses.times[-1]:%Y-%m-%d %H:%M} UTC"
        raise InputError(file, f"nothing here falls within the run, {period}.", "Choose other records, or set --shift.")
    hours = run.summary["step_minutes"] / 60
    scores = {
        level: agreement(ours.courses[level][theirs.known], course[theirs.known], hours)
        for level, course in theirs.courses.items()
    }
    return {"steps": int(theirs.known.sum()), "levels": scores, "notes": theirs.notes}


def _chosen(courses: PlantCourses, plants: Sequence[str], run: RunFolder) -> Flags:
    names = courses.plants["name"]
    for name in plants:
        if plain(name) not in set(names.map(plain)):
            raise InputError(run.path, f"the run has no plant {name!r}.", name_hint(name, list(names), "plant"))
    return names.map(plain).isin(map(plain, plants)).to_numpy() if plants else np.ones(len(names), bool)


def _of_run(run: RunFolder, courses: PlantCourses, plants: Sequence[str], times: pd.DatetimeIndex) -> Side:
    requested_by = np.full(courses.level_percent.shape, "", object)
    column = dict(zip(courses.plants["index"], courses.plants.index, strict=True))
    for measure in ledger_of(run, courses).to_dict("records"):
        first, end = courses.times.searchsorted([measure["start"], measure["end"]])
        requested_by[first:end, column[measure["index"]]] = measure["requested_by"]
    requested_by[:, ~_chosen(courses, plants, run)] = ""
    step = courses.times[:-1].get_indexer(times[:-1])
    by_level = {}
    for level in LEVELS:
        under = requested_by != "" if level == TOTAL else requested_by == level
        course = Course(
            np.append(under.sum(axis=1) > 0, False), np.append((courses.curtailed_mw * under).sum(axis=1), 0)
        )
        by_level[level] = course[step]  # a step that this run lacks picks the one appended
    return Side(by_level, step >= 0, [])


def _of_measures(rows: pd.DataFrame, faults: list[str], courses: PlantCourses, chosen: Flags) -> Side:
    """A list is taken as complete, so any part of the run that it leaves out had no curtailment."""
    edges_s, names = unix_seconds(courses.times), courses.plants["name"].map(plain).tolist()
    overlaps_run = rows["start"].min() < courses.times[-1] and rows["end"].max() > courses.times[0]
    only = np.flatnonzero(chosen).item() if chosen.sum() == 1 else -1
    position = rows["plant"].map(plain).map({name: n for n, name in enumerate(names)}).fillna(only).astype(int)
    rows = rows.assign(position=position, start_s=unix_seconds(rows["start"]), end_s=unix_seconds(rows["end"]))
    rows = rows[np.append(chosen, True)[position] & (rows["start_s"] < edges_s[-1]) & (rows["end_s"] > edges_s[0])]
    notes = list(faults)
    if rows["lost_mwh"].isna().any():
        estimable = (rows["position"] >= 0).all() and rows["level_percent"].notna().all()
        how = (
            "is the run's available power above their levels"
            if estimable
            else "is unknown: name their plant with --plant"
        )
        notes.append(f"The records give no energy, so it {how}.")
    if unassigned := int((~rows["requested_by"].isin(LEVELS)).sum()):
        notes.append(f"Measures without a requesting level count in the total only: {unassigned}.")
    by_level = {
        level: _course(rows if level == TOTAL else rows[rows["requested_by"] == level], courses)
        for level in (LEVELS if unassigned < len(rows) or rows.empty else [TOTAL])
    }
    return Side(by_level, np.full(len(edges_s) - 1, overlaps_run), notes)


def _course(rows: pd.DataFrame, courses: PlantCourses) -> Course:
    """A step counts as curtailed if measures cover at least half of it."""
    edges_s, start_s, end_s = unix_seconds(courses.times), rows["start_s"].to_numpy(), rows["end_s"].to_numpy()
    lost: Reals = np.zeros(len(edges_s) - 1)
    if rows["lost_mwh"].notna().all():
        for first, end, lost_mwh in zip(start_s, end_s, rows["lost_mwh"], strict=True):
            lost += covered_share(np.array([first]), np.array([end]), edges_s) * lost_mwh * 3600 / (end - first)
    elif (rows["position"] < 0).any() or rows["level_percent"].isna().any():
        lost += np.nan
    else:
        for plant, members in rows.groupby("position").indices.items():
            cap_mw = rows["level_percent"].to_numpy()[members] / 100 * courses.plants["capacity_mw"][plant]
            lost += lost_mw(start_s[members], end_s[members], cap_mw, courses.available_mw[:, plant], edges_s)
    return Course(covered_share(start_s, end_s, edges_s) >= 0.5, lost)


def _of_series(records: ReadOptions, timezone: str, times: pd.DatetimeIndex) -> Side:
    """Curtailed power, or levels in percent. Between its first and last row, what it leaves out had no curtailment."""
    readings = read_power(records, timezone, "")
    values, steps_s = readings.values, unix_seconds(times)
    stamps_s, interval_s = unix_seconds(values.index), seconds(readings.interval)
    levels, powers = values[list(readings.shares)], values.drop(columns=list(readings.shares))

    def on_steps(series: pd.Series) -> Reals:
        mean = averaged(stamps_s, series.to_numpy(float), np.zeros(len(series), int), interval_s, steps_s).values
        return np.nan_to_num(mean[:-1])

    def course(power_mw: pd.Series) -> Course:
        return Course(on_steps(power_mw > 0) >= 0.5, on_steps(power_mw))

    by_level = {TOTAL: course(powers.sum(axis=1))}
    if readings.shares:
        by_level[TOTAL] = Course(on_steps((levels < 1).any(axis=1)) >= 0.5, np.full(len(times) - 1, np.nan))
    by_level |= {plain(name): course(powers[name]) for name in powers if plain(name) in LEVELS}
    known = (stamps_s[0] <= steps_s[:-1]) & (steps_s[:-1] < stamps_s[-1] + interval_s)
    return Side(by_level, known, list(readings.notes))
