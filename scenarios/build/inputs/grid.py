"""The grid as the scenario wants it studied: its limits, outages and plants."""

from dataclasses import dataclass, replace

import numpy as np

from adapters.grid.files.load import load_grid
from adapters.grid.model import GridModel
from scenarios.build.inputs.instruments import GridReadings, Instruments, installed, with_meters
from scenarios.build.inputs.modelling import modelled
from scenarios.build.inputs.naming import Directory
from scenarios.build.inputs.planning import scale_notes, scaled_injections
from scenarios.build.inputs.turbines import Turbines
from scenarios.config.schema.grid import GridSettings, PlantSettings
from scenarios.config.schema.scenario import Scenario
from scenarios.config.schema.values import listed
from twin.arrays import Flags, Integers, Reals
from twin.grid.elements import Injections


@dataclass(frozen=True)
class StudiedGrid:
    model: GridModel
    outages: Integers  # positions in `Grid.contingencies`
    site_names: dict[int, tuple[str, ...]]  # by injection, where the scenario gives one or a cluster
    turbines: Turbines
    scale: Reals  # [injections]: the build-out, which `built_out` applies
    instruments: Instruments
    before_build_out: "StudiedGrid | None" = None

    @property
    def as_metered(self) -> "StudiedGrid":
        """With the plants at the size that the feeds describe."""
        return self.before_build_out or self

    def built_out(self) -> "StudiedGrid":
        """With the plants at the size that the twin runs them at."""
        if self.before_build_out or (self.scale == 1).all():
            return self
        model, injections = self.model, self.model.grid.injections
        grid = replace(model.grid, injections=scaled_injections(injections, self.scale))
        model = replace(model, grid=grid, notes=(*model.notes, *scale_notes(injections, self.scale)))
        return replace(self, model=model, before_build_out=self)


def studied_grid(scenario: Scenario, place: str, readings: GridReadings | None = None) -> StudiedGrid:
    """Reinforced, but before the plants' build-out, since feeds are matched to the plants that they measured.

    Without `readings` it is for a study: switched as saved, and with no meters.
    """
    settings = GridSettings(branches=scenario.branches, power_flow=scenario.power_flow, n1=scenario.n1)
    loaded = load_grid(scenario.grid)
    estimated = bool(readings and (readings.measurements or scenario.simulated_meters))
    instruments = installed(loaded.net, readings) if readings else Instruments()
    model, outages = modelled(loaded, scenario.grid, settings, place, estimated)
    entries = _plant_entries(scenario, model, place)
    injections, site_names = _plants(entries, model.grid.injections)
    branches, share = model.grid.branches, scenario.curtailment.max_loading_percent / 100
    branches = replace(
        branches, limit_percent=branches.limit_percent * share, n1_limit_percent=branches.n1_limit_percent * share
    )
    model = replace(model, grid=replace(model.grid, branches=branches, injections=injections))
    if estimated:
        instruments, notes = with_meters(instruments, model, scenario, place)
        model = replace(model, notes=(*model.notes, *notes))
    scale = np.ones(len(injections))
    for chosen, plant in entries:
        scale[chosen] = plant.scale or scale[chosen]
    return StudiedGrid(model, outages, site_names, Turbines.of(entries, len(injections)), scale, instruments)


def _plant_entries(scenario: Scenario, model: GridModel, place: str) -> list[tuple[Flags, PlantSettings]]:
    """Each entry with the injections that it applies to. `wind` and `solar` go by the types set so far."""
    injections, entries = model.grid.injections, []
    kind = injections.kind.copy()
    directory = Directory(injections, injections.element == "sgen", "plant", kind)
    for key, plant in scenario.plants.items():
        if key not in model.idle_names or directory.find(key) is not None:
            entries.append((chosen := directory.select([key], f"{place}, plants"), plant))
            kind[chosen] = plant.type or kind[chosen]
    return entries


def _plants(
    entries: list[tuple[Flags, PlantSettings]], injections: Injections
) -> tuple[Injections, dict[int, tuple[str, ...]]]:
    kind, capacity_mw = injections.kind.copy(), injections.capacity_mw.copy()
    site_names: dict[int, tuple[str, ...]] = {}
    for chosen, plant in entries:
        if plant.type:
            kind[chosen] = plant.type
        if plant.capacity_mw:
            capacity_mw[chosen] = plant.capacity_mw
        if plant.site is not None:
            site_names |= dict.fromkeys(np.flatnonzero(chosen).tolist(), tuple(dict.fromkeys(listed(plant.site))))
    return replace(injections, kind=kind, capacity_mw=capacity_mw), site_names
