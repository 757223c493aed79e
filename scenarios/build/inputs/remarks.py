"""What a run should say about its feeds, and the weather that its forecasts rest on."""

from typing import Any

import numpy as np
import pandas as pd

from scenarios.build.inputs.grid import StudiedGrid
from scenarios.build.inputs.weather import WeatherFeed
from scenarios.config.schema.scenario import Scenario
from twin.forecast.known import ForecastArchive
from twin.forecast.sources import USUAL_WIND_HEIGHT_M, Coupling, Sources
from twin.grid.elements import some_of


def quality_notes(findings: list[dict[str, Any]]) -> list[str]:
    """A sentence for each feed, fault and handling in `data_quality`. The reader has told the changes of unit."""
    table = pd.DataFrame(findings, columns=["feed", "fault", "handling", "series", "readings"])
    groups = table[table["fault"] != "unit_change"].groupby(["feed", "fault", "handling"], sort=False)
    return [
        f"{feed}: {rows['readings'].sum():,} reading(s) of {some_of(list(rows['series'].unique()))} are {fault}. "
        f"{handling}"
        for (feed, fault, handling), rows in groups
    ]


def forecast_gaps(forecast: ForecastArchive, sources: Sources, rows: range) -> list[str]:
    sites = np.unique(sources.site[sources.site >= 0])
    if not forecast.variables or not len(sites):
        return []
    lacking = np.any(np.isnan(forecast.at(np.array(rows)[:, None], sites)).all(axis=2), axis=1).sum()
    text = f"The weather forecast is missing for some site in {lacking} of the run's {len(rows)} steps."
    return [text] if lacking else []


def physical_assumptions(
    scenario: Scenario, grid: StudiedGrid, sources: Sources, coupling: Coupling, weather: dict[str, WeatherFeed]
) -> list[str]:
    """Who falls to the physical model, and the heights that it assumes, since a wrong one nearly doubles the wind."""
    models, new = {scenario.forecast.model, *scenario.forecast.compare}, ~sources.has_history
    modelled = np.flatnonzero(
        coupling.weight_mva[new | ((sources.kind == "wind") & ("physical" in models))].any(axis=0)
    )
    notes = []
    if new.any() and models != {"perfect"}:
        notes.append(f"These have no history, so the physical model forecasts them: {some_of(sources.name[new])}.")
    for key, height_m in zip(("weather", "weather_forecast"), USUAL_WIND_HEIGHT_M, strict=True):
        if key in weather and grid.turbines.lacking(f"{key}_height_m", modelled):
            notes.append(
                f"The wind speed of feeds.{key} is taken to be at {height_m:g} m (plants.NAME.{key}_height_m)."
            )
    return notes
