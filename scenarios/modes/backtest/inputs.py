"""The inputs of a backtest. Without a grid, a made-up one carries a plant for each series of `feeds.generation`."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandapower as pp
import pandas as pd

from adapters.errors import InputError
from adapters.feeds.power import PowerReadings
from scenarios.build.inputs.assembly import Inputs, assemble, inputs_of
from scenarios.build.inputs.grid import StudiedGrid, studied_grid
from scenarios.build.inputs.metering import with_set_points_feed
from scenarios.build.inputs.readings import read_feeds
from scenarios.config.schema.feeds import FeedSettings, PowerFeed
from scenarios.config.schema.grid import ContingencySettings, PowerFlowSettings
from scenarios.config.schema.scenario import Scenario
from scenarios.modes.backtest.job import models_of, with_model
from twin.forecast.sources import PLANT_KINDS
from twin.grid.elements import some_of

_WITHOUT_A_GRID = ("generation", "set_points", "weather", "weather_forecast")
_LEAST_DEMANDING_LAST = {"persistence": 1, "perfect": 2}


def backtest_inputs(scenario: Scenario, place: str) -> Inputs:
    """The history must do for the most demanding of the models, and for persistence, which is always scored."""
    strictest = min([*models_of(scenario), "persistence"], key=lambda model: _LEAST_DEMANDING_LAST.get(model, 0))
    scenario = with_model(scenario, strictest)
    return inputs_of(scenario, place) if scenario.grid else _without_grid(scenario, place)


def plants_of(inputs: Inputs, place: str) -> pd.DataFrame:
    """The plants that follow a series: `name`, `index`, `kind`, `capacity_mw`, `source`, and MW for its unit."""
    injections = inputs.grid.model.grid.injections
    weight_mw = inputs.coupling.weight_mva.real * inputs.sources.is_plant[:, None]
    chosen = np.flatnonzero(weight_mw.any(axis=0) & (injections.capacity_mw > 0))
    if not len(chosen):
        remedy = "Give feeds.generation with a column for each plant."
        raise InputError(place, "no plant follows a time series, so there is nothing to forecast.", remedy)
    source = np.abs(weight_mw[:, chosen]).argmax(axis=0)
    columns = {field: getattr(injections, field)[chosen] for field in ("name", "index", "kind", "capacity_mw")}
    return pd.DataFrame(columns | {"source": source, "weight_mw": weight_mw[source, chosen]})


def _without_grid(scenario: Scenario, place: str) -> Inputs:
    feeds = {key: feed for key, feed in scenario.feeds if feed}
    ignored = [f"feeds.{key}" for key in feeds if key not in _WITHOUT_A_GRID]
    spread = {column: names for column, names in feeds["generation"].spread.items() if all(map(_is_a_name, names))}
    feeds["generation"] = feeds["generation"].model_copy(update={"spread": spread})
    kept = FeedSettings.model_construct(**{key: feeds.get(key) for key in _WITHOUT_A_GRID})
    defaults = {key: Scenario.model_fields[key].default for key in ("ratings", "curtailment")}
    scenario = scenario.model_copy(
        update={"feeds": kept, "n1": ContingencySettings(), "power_flow": PowerFlowSettings(), **defaults}
    )
    readings = read_feeds(scenario)
    plants = _assumed_plants(readings.power["generation"], feeds["generation"], scenario.start)
    grid = _made_up_grid(scenario, place, plants["capacity_mw"])
    inputs = assemble(scenario, place, grid, with_set_points_feed(scenario, grid, readings, has_all_plants=False))
    assumed = plants[grid.model.grid.injections.capacity_mw == plants["capacity_mw"]]
    guessed = list(assumed.index[~assumed["in_shares"]])
    notes = {
        "The highest reading before the start stands for the capacity of these (plants.NAME.capacity_mw)": guessed,
        "Set-points are shares of capacity, so curtailment may be missed for these": guessed
        if "set_points" in feeds
        else [],
        "These are shares, and count as 1 MW (plants.NAME.capacity_mw)": list(assumed.index[assumed["in_shares"]]),
        "Without a grid, these are not used": ignored,
    }
    return replace(
        inputs, notes=[f"{text}: {some_of(names)}." for text, names in notes.items() if names] + inputs.notes
    )


def _is_a_name(entry: str) -> bool:
    """A pattern or a kind needs a grid to choose from."""
    return "*" not in entry and entry.lower() not in (*PLANT_KINDS, "sgen")


def _assumed_plants(power: PowerReadings, feed: PowerFeed, start: datetime) -> pd.DataFrame:
    """A plant for each column, or for each name that the column is spread over."""
    highest_mw = power.values[power.values.index < start].abs().max()
    plants: dict[str, tuple[float, bool]] = {}
    for column in power.values:
        names, in_shares = feed.spread.get(column) or [column], column in power.shares
        capacity_mw = highest_mw[column] / len(names) if highest_mw[column] > 0 and not in_shares else 1.0
        plants |= dict.fromkeys(names, (capacity_mw, in_shares))
    return pd.DataFrame(plants.values(), list(plants), ["capacity_mw", "in_shares"])


def _made_up_grid(scenario: Scenario, place: str, capacity_mw: pd.Series) -> StudiedGrid:
    """A plant is a wind farm unless its name or the scenario says that it is solar."""
    net = pp.create_empty_network()
    slack, bus = pp.create_buses(net, 2, 110)
    pp.create_ext_grid(net, slack)
    pp.create_line_from_parameters(net, slack, bus, 1, 0.1, 0.3, 0, 1)
    names = capacity_mw.index.tolist()
    types = ["solar" if {"pv", "solar"} & set(name.lower().replace("_", " ").split()) else "wind" for name in names]
    pp.create_sgens(net, [bus] * len(names), 0, sn_mva=capacity_mw.to_numpy(), name=names, type=types)
    with TemporaryDirectory() as folder:
        file = str(Path(folder) / "grid.json")
        pp.to_json(net, file)
        grid = studied_grid(scenario.model_copy(update={"grid": file}), place)
    return replace(grid, model=replace(grid.model, notes=()))
