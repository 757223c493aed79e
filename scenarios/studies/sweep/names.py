"""Whether the plants and branches that a sweep names are in its grids. Each grid and set of names is tried once."""

from collections.abc import Iterable

from adapters.errors import InputError, UnknownName
from scenarios.build.inputs.events import Events
from scenarios.build.inputs.grid import studied_grid
from scenarios.config.schema.scenario import Scenario
from scenarios.studies.sweep.axes import texts_in
from scenarios.studies.sweep.plan import PlannedRun


def require_known_names(runs: Iterable[PlannedRun], place: str) -> None:
    for run in {_names(run.scenario): run for run in runs}.values():
        try:
            Events(run.scenario, studied_grid(run.scenario, place).model.grid, place)
        except UnknownName as error:
            for setting in run.settings:
                if error.name in texts_in([*setting.parts, setting.value]):
                    raise InputError(setting.place, error.cause, error.remedy) from None
            raise


def _names(scenario: Scenario) -> str:
    plants = [(name, plant.type) for name, plant in scenario.plants.items()]
    selections = [
        scenario.n1.outages,
        scenario.n1.groups,
        scenario.power_flow.slack,
        scenario.n1.branches,
        *((each.plants, each.branches) for each in scenario.events),
    ]
    return repr([scenario.grid, plants, list(scenario.branches), selections])
