"""The plants, with what a scenario says about curtailing each."""

from typing import Any

import numpy as np

from adapters.grid.model import GridModel
from scenarios.build.inputs.naming import Directory
from scenarios.config.schema.curtailment import PlantControl
from scenarios.config.schema.scenario import Scenario
from twin.control.fleet import FULL, Fleet


def fleet_of(scenario: Scenario, model: GridModel) -> Fleet:
    injections = model.grid.injections
    plants = _settings(scenario, model)
    levels = [_levels(plant) for plant in plants]
    levels_percent = np.full((len(plants), max(map(len, levels), default=0)), np.nan)
    for row, own in zip(levels_percent, levels, strict=True):
        row[: len(own)] = own
    days = [plant["connected"].toordinal() if plant["connected"] else 0 for plant in plants]
    return Fleet(
        injection=injections.plants,
        capacity_mw=injections.capacity_mw[injections.plants],
        levels_percent=levels_percent,
        highest_percent=np.full(len(plants), FULL),
        continuous=np.array([plant["curtailable"] and plant["levels"] == "continuous" for plant in plants], bool),
        priority=np.array([plant["priority"] for plant in plants], int),
        cost_per_mwh=np.array([plant["cost_per_mwh"] for plant in plants], float),
        connected=np.argsort(np.argsort(days, kind="stable")).astype(float),
    )


def _settings(scenario: Scenario, model: GridModel) -> list[dict[str, Any]]:
    """For each plant, the keys of `PlantControl`. Later entries override earlier ones key by key."""
    injections, section = model.grid.injections, scenario.curtailment
    usual = PlantControl(levels=section.levels, curtailable=True, priority=0, cost_per_mwh=section.cost_per_mwh)
    settings = [dict(usual) for _ in injections.plants]
    directory = Directory(injections, injections.element == "sgen", "plant", injections.kind)
    for key, entry in scenario.plants.items():
        given = {name: value for name, value in entry if name in PlantControl.model_fields and value is not None}
        if given and (key not in model.idle_names or directory.find(key) is not None):
            for plant in np.flatnonzero(directory.select([key], "plants")[injections.plants]):
                settings[plant] |= given
    return settings


def _levels(plant: dict[str, Any]) -> list[float]:
    if not plant["curtailable"]:
        return []
    return [0.0] if plant["levels"] == "continuous" else sorted(set(plant["levels"]) - {FULL}, reverse=True)
