"""What a run must say about the assumptions behind its dynamic ratings."""

from collections.abc import Iterator

from scenarios.build.inputs.assembly import Inputs
from scenarios.build.inputs.binding import SYNTHETIC_WEATHER
from scenarios.build.inputs.unmetered import WEATHER_FEEDS
from scenarios.build.ratings.conductors import LineData
from scenarios.build.ratings.sites import LineSites
from scenarios.build.ratings.weather import variables_in
from scenarios.config.schema.scenario import Scenario
from twin.grid.elements import some_of
from twin.rating.rater import VARIABLES


def dynamic_notes(scenario: Scenario, inputs: Inputs, lines: dict[int, LineData], sites: LineSites) -> list[str]:
    section, grid = scenario.ratings, inputs.grid.model.grid
    unknown = grid.branches.name[[branch for branch, line in lines.items() if not line.diameter_mm]]
    heights = " and ".join(dict.fromkeys(f"{getattr(section, f'{key}_height_m'):g}" for key in inputs.weather))
    notes = [
        f"{len(lines) - len(unknown)} overhead lines are rated by the weather, with the wind taken as given for "
        f"{heights} m and meeting them at {section.wind_angle_deg:g}°.",
        *_on_the_weather(scenario, inputs),
        *_on_the_heights(scenario, inputs),
        *_on_the_sites(sites),
    ]
    if len(unknown):
        why = "whose conductor is unknown (ratings.lines)"
        notes.append(f"The weather does not rate these lines, {why}: {some_of(unknown)}.")
    return notes


def _on_the_weather(scenario: Scenario, inputs: Inputs) -> Iterator[str]:
    static = scenario.ratings.static_weather
    observed, forecast = variables_in(inputs, "weather"), variables_in(inputs, "weather_forecast")
    if SYNTHETIC_WEATHER in inputs.synthetic:
        yield "The weather behind the line ratings is synthetic."
    if unobserved := [name for name in VARIABLES if name in forecast - observed]:
        yield (
            f"The actual line ratings are synthetic: no feed observes {' or '.join(unobserved)}, so the forecast "
            "stands in, and overloads from its errors do not show."
        )
    if "temperature" not in observed | forecast:
        yield f"No feed has the temperature, so line ratings assume {static.temperature:g} °C."
    if "wind_speed" not in observed | forecast:
        yield "No feed has the wind, so line ratings assume that of the static rating."
    if "irradiance" not in observed | forecast:
        sun = "a clear sky" if inputs.grid.model.grid.buses.geographic else f"{static.irradiance:g} W/m² day and night"
        yield f"No feed has the irradiance, so line ratings assume {sun}."


def _on_the_heights(scenario: Scenario, inputs: Inputs) -> Iterator[str]:
    """Each default is the cautious one for its use, so one feed's wind may be taken for two heights."""
    sources = inputs.sources
    for position, key in enumerate(WEATHER_FEEDS):
        if key not in inputs.readings.weather or "wind_speed" not in variables_in(inputs, key):
            continue
        rated_m = getattr(scenario.ratings, f"{key}_height_m")
        if others := sorted(set(sources.wind_height_m[sources.kind == "wind", position]) - {rated_m}):
            yield (
                f"The wind speed of feeds.{key} is taken to be at {rated_m:g} m for ratings (ratings.{key}_height_m), "
                f"but at {' and '.join(f'{each:g}' for each in others)} m for plants (plants.NAME.{key}_height_m). "
                "Set both to its true height."
            )


def _on_the_sites(sites: LineSites) -> Iterator[str]:
    if sites.at_plants:
        yield "For line ratings, weather sites without coordinates are taken to be at their plants."
    if sites.farthest_km >= 1:
        yield f"Lines take their weather from up to {sites.farthest_km:.0f} km away."
    if sites.unplaced:
        yield "Lines that cannot be matched to a weather site are rated by the worst of all sites."
