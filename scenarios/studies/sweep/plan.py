"""Every combination of a sweep as a valid scenario, before any of them runs."""

import copy
import itertools
import math
import re
from dataclasses import dataclass
from typing import Any

from adapters.errors import InputError
from scenarios.config.dotted import set_key
from scenarios.config.loading import validated
from scenarios.config.schema.scenario import Scenario
from scenarios.studies.sweep.axes import PERIOD, VARIANT, Axis, Origin, Setting
from scenarios.studies.sweep.parcel import Packer, PackingList

MOST_RUNS = 50_000
_LETTERS_A_LABEL, _LETTERS_A_NAME = 24, 80


@dataclass(frozen=True)
class PlannedRun:
    labels: dict[str, str]  # by axis, the period first
    settings: tuple[Setting, ...]
    scenario: Scenario
    packing_list: PackingList
    fingerprint: str

    @property
    def title(self) -> str:
        return _title(self.labels)

    @property
    def slug(self) -> str:
        """The labels, in what any file system takes."""
        words = (re.sub(r"[^a-z0-9.]+", "-", label.lower())[:_LETTERS_A_LABEL] for label in self.labels.values())
        return "_".join(filter(None, (word.strip("-.") for word in words)))[:_LETTERS_A_NAME] or "run"


def planned_runs(scenario: Scenario, axes: list[Axis], origin: Origin) -> list[PlannedRun]:
    """In the order of the axes, the last changing fastest."""
    if (count := math.prod(len(axis.points) for axis in axes)) > MOST_RUNS:
        cause = f"the sweep has {count:,} combinations, and the most is {MOST_RUNS:,}."
        raise InputError(origin.place(()), cause, "Split it, or name the cases that matter as variants.")
    base, packer, runs = scenario.model_dump(mode="json", exclude_none=True, exclude={"study", "influx"}), Packer(), []
    for points in itertools.product(*(axis.points.items() for axis in axes)):
        labels = {PERIOD: ""} | {axis.name: label for axis, (label, _) in zip(axes, points, strict=True)}
        settings = tuple(setting for _, each in points for setting in each)
        own = _scenario(base, settings, f"{origin.place(())}, the run {_title(labels)}")
        packing_list = packer.list_of(own)
        runs.append(PlannedRun(labels, settings, own, packing_list, packing_list.fingerprint))
    return runs


def _scenario(base: dict[str, Any], settings: tuple[Setting, ...], place: str) -> Scenario:
    """A whole section is set before any key in it. `place` is blamed for what is wrong only in combination."""
    raw = copy.deepcopy(base)
    for setting in sorted(settings, key=lambda each: len(each.parts)):
        set_key(raw, list(setting.parts), copy.deepcopy(setting.value), setting.place)
    return validated(raw, Scenario, place, {}, {setting.key: setting.place for setting in settings})


def _title(labels: dict[str, str]) -> str:
    return ", ".join(label if axis in (PERIOD, VARIANT) else f"{axis}={label}" for axis, label in labels.items())
