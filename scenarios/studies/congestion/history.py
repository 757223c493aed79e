"""A scenario's steps from `start` to `end`, split into the 16 classes."""

from dataclasses import dataclass
from datetime import timedelta
from importlib.resources import files

import numpy as np
import pandas as pd

from adapters.errors import InputError
from scenarios.build.inputs.assembly import Inputs, inputs_of
from scenarios.build.inputs.grid import studied_grid
from scenarios.build.ratings.assembly import ratings_of
from scenarios.config.schema.congestion import CongestionStudy
from scenarios.config.schema.scenario import Scenario
from scenarios.config.schema.shift import Operator
from scenarios.config.schema.values import HOUR
from scenarios.modes.backtest.rolling import measured
from sim.ratings import Ratings
from twin.arrays import Flags, Integers, Reals
from twin.congestion.classes import SEASONS, TIMES_OF_DAY, TimeClass, time_classes
from twin.congestion.totals import Totals

FEWEST_STEPS = 10  # of a class, for a density
FEW_DAYS = 28  # a class with fewer has seen only some spells of weather
MOST_MISSING = 0.05  # of the power of all series, for a step to count


@dataclass(frozen=True)
class ClassHistory:
    time_class: TimeClass
    number: int  # among all 16
    rows: Integers  # of the steps that have readings
    days: int  # on which those fall
    hours: float  # of the class from start to end, with the gaps


@dataclass(frozen=True)
class StudyHistory:
    scenario: Scenario  # without what needs a course of time
    inputs: Inputs
    totals: Totals
    ratings: Ratings | None
    hemisphere: str
    classes: list[ClassHistory]  # those that have enough readings
    notes: list[str]

    def rating(self, rows: Integers) -> Reals | None:
        """[rows, branches], or None if all are the grid's own."""
        return np.array([self.ratings.actual(row) for row in rows.tolist()]) if self.ratings else None

    def times(self, rows: Integers) -> pd.DatetimeIndex:
        return _times(self.inputs, rows)


def settings_of(scenario: Scenario) -> CongestionStudy:
    return (scenario.study and scenario.study.congestion) or CongestionStudy()


def history_of(given: Scenario, place: str) -> StudyHistory:
    scenario = _timeless(given)
    inputs = inputs_of(scenario, place, studied_grid(scenario, place))
    if not len(inputs.sources):
        remedy = "Give feeds.generation and feeds.load, or a SimBench grid, which brings its profiles."
        raise InputError(place, "nothing in the grid follows a time series, so there is no history.", remedy)
    totals = Totals.of(inputs.grid.model.grid.injections, inputs.sources, inputs.coupling)
    ratings, rating_notes = ratings_of(scenario, inputs)
    hemisphere = settings_of(scenario).hemisphere or hemisphere_of(scenario.timezone)
    sound = _sound_steps(inputs)
    classes = _classes(scenario, inputs, sound, hemisphere)
    enough = [each for each in classes if len(each.rows) >= FEWEST_STEPS]
    if not enough:
        cause = f"too little history: no season and time of day has {FEWEST_STEPS} steps with readings in all feeds."
        raise InputError(place, cause, "Set start and end to a longer period that the feeds cover, at best a year.")
    notes = [
        *inputs.notes_with_quality,
        *rating_notes,
        *_scenario_notes(given, inputs, totals),
        *_class_notes(classes, sound),
    ]
    return StudyHistory(scenario, inputs, totals, ratings, hemisphere, enough, notes)


def hemisphere_of(timezone: str) -> str:
    """By the latitude that the time zone database gives for the zone's main city."""
    rows = (line.split("\t") for line in (files("tzdata") / "zoneinfo" / "zone.tab").read_text("utf-8").splitlines())
    return "south" if any(row[2:3] == [timezone] and row[1].startswith("-") for row in rows) else "north"


def _timeless(scenario: Scenario) -> Scenario:
    """Nothing is forecast or waited for, so the feeds need not reach back before the start."""
    feeds = {key: feed.model_copy(update={"delay": timedelta(0)}) for key, feed in scenario.feeds if feed}
    changes = {
        "feeds": feeds,
        "forecast": {"model": "perfect", "compare": []},
        "uncertainty": {"method": "none"},
        "curtailment": {"storage": False},
    }
    sections = {key: getattr(scenario, key).model_copy(update=change) for key, change in changes.items()}
    return scenario.model_copy(update=sections | {"events": [], "operator": Operator()})


def _sound_steps(inputs: Inputs) -> Flags:
    """[steps]: a line drawn across a gap is no reading. One that does not change for hours is, as in a replay."""
    missing = np.isnan(measured(inputs)) & inputs.sources.metered
    unchanged, times = np.diff(inputs.truth, axis=0, prepend=np.nan) == 0, _times(inputs, np.arange(len(missing)))
    for stuck in (finding for finding in inputs.data_quality if finding["fault"] == "stuck"):
        own = np.array([name.startswith(stuck["series"]) for name in inputs.sources.name])
        during = (stuck["first"] - HOUR < times) & (times < stuck["last"] + HOUR)
        missing &= ~(unchanged & np.outer(during, own))
    size_mva = np.abs(inputs.coupling.weight_mva).sum(axis=1) * np.abs(inputs.truth[inputs.rows]).max(axis=0)
    return missing[inputs.rows] @ size_mva <= MOST_MISSING * size_mva.sum()


def _classes(scenario: Scenario, inputs: Inputs, sound: Flags, hemisphere: str) -> list[ClassHistory]:
    rows, classes = np.array(inputs.rows), []
    local = _times(inputs, rows).tz_convert(scenario.timezone)
    month, hour = local.month.to_numpy(), local.hour.to_numpy()
    for number, time_class in enumerate(time_classes(southern=hemisphere == "south")):
        inside = time_class.holds(month, hour)
        own, hours = rows[inside & sound], float(inside.sum() * (scenario.step / HOUR))
        classes.append(ClassHistory(time_class, number, own, len(np.unique(inputs.feeds.calendar.day[own])), hours))
    return classes


def _times(inputs: Inputs, rows: Integers) -> pd.DatetimeIndex:
    return pd.to_datetime(inputs.feeds.calendar.unix_s[rows], unit="s", utc=True)


def _scenario_notes(scenario: Scenario, inputs: Inputs, totals: Totals) -> list[str]:
    section = scenario.curtailment
    unused = {
        "events": scenario.events,
        "operator": scenario.operator != Operator(),
        "curtailment.storage": section.storage,
        "curtailment.min_hold": section.min_hold,
        "curtailment.cost_per_order": section.cost_per_order,
    }
    keys = ", ".join(key for key, given in unused.items() if given)
    notes = {
        "Times of day are in UTC. For local time, set timezone.": scenario.timezone == "UTC",
        "No wind plant follows a series, so the capacity factor is 0 (plants.NAME.type).": not totals.wind_mw.any(),
        "No load follows a series, so the demand is constant.": not totals.load_mw.any(),
        f"A sample has no past and no future, so these keys are ignored: {keys}.": bool(keys),
        "On pandapower's solver the study may take days. Fewer n1.outages or study.congestion.draws shorten it, and so "
        "does --workers.": not inputs.grid.model.exact,
    }
    return [note for note, applies in notes.items() if applies]


def _class_notes(classes: list[ClassHistory], sound: Flags) -> list[str]:
    empty = [each.time_class for each in classes if len(each.rows) < FEWEST_STEPS]
    short = [each.time_class for each in classes if each.time_class not in empty and each.days < FEW_DAYS]
    notes = {
        f"Gaps in the feeds leave out {(~sound).sum():,} of the {len(sound):,} steps. The others of the same class "
        "stand for their hours.": not sound.all(),
        f"These have fewer than {FEWEST_STEPS} steps of history, and are left out of every figure: {_named(empty)}. "
        "The history is the time from start to end, and all 16 classes need a year.": bool(empty),
        f"These rest on fewer than {FEW_DAYS} days, so their figures describe those days, not the season: "
        f"{_named(short)}.": bool(short),
    }
    return [note for note, applies in notes.items() if applies]


def _named(classes: list[TimeClass]) -> str:
    """A whole season goes by its name."""
    whole = [season for season in SEASONS if sum(each.season == season for each in classes) == len(TIMES_OF_DAY)]
    return ", ".join(dict.fromkeys(each.season if each.season in whole else str(each) for each in classes))
