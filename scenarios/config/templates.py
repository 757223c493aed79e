"""A first scenario for a grid, and empty feed files with its names."""

import csv
import io
import json
import os
from importlib.resources import files
from pathlib import Path

import jinja2

from adapters.atomic import write_text
from adapters.errors import InputError
from adapters.feeds.meter_names import MeterName
from adapters.grid.elements import identities_of
from adapters.grid.files.load import load_grid
from adapters.grid.files.source import IEEE_PREFIX, SIMBENCH_PREFIX, Format, identify
from adapters.grid.model import GridModel, model_of
from adapters.grid.profiles import TIMEZONE, profile_columns
from adapters.grid.ratings import SIDES
from adapters.text import as_text_cell
from twin.grid.elements import Injections

WEATHER_COLUMNS = ("site", "wind_speed", "wind_direction", "temperature", "irradiance")


def write_templates(source: str, folder: Path) -> list[Path]:
    """Returns the files, the scenario first. If one of them exists, none is written."""
    model = model_of(load_grid(source).net, source)
    injections = model.grid.injections
    feeds = {feed: [["time", *columns]] for feed, columns in _feed_columns(injections).items()} | _grid_feeds(model)
    plants = injections.plants
    scenario = _template().render(
        grid=_grid_key(source, folder),
        has_profiles=any(profile_columns(model.net, injections)),
        profile_zone=TIMEZONE,
        feeds=feeds,
        untyped=injections.name[plants[injections.kind[plants] == "other"]].tolist(),
        first_plant=next(iter(injections.name[plants]), None),
    )
    texts = {folder / "scenario.yaml": scenario}
    texts |= {folder / f"{feed}.csv": _csv(rows) for feed, rows in feeds.items()}
    for path in filter(Path.exists, texts):
        raise InputError(path, "this file exists already.", "Move it away, or choose another folder with --out.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in texts.items():
            write_text(path, text)
    except OSError as error:
        raise InputError(folder, f"cannot write here: {error.strerror}.", "Choose another folder with --out.") from None
    return list(texts)


def _feed_columns(injections: Injections) -> dict[str, list[str]]:
    feeds = {
        "generation": injections.name[(injections.capacity_mw > 0) | (injections.element == "gen")].tolist(),
        "load": injections.name[injections.element == "load"].tolist(),
        "storage": injections.name[injections.element == "storage"].tolist(),
        "weather": list(WEATHER_COLUMNS),
        "weather_forecast": ["issued", *WEATHER_COLUMNS],
    }
    return {feed: columns for feed, columns in feeds.items() if columns}


def _grid_feeds(model: GridModel) -> dict[str, list[list[str]]]:
    """Each file's rows. Those that are not filled in count for nothing."""
    branches, switches = model.grid.branches, identities_of({"switch": model.net.switch})["name"]
    meters = [
        [element, name, SIDES[element][0], quantity]
        for element, name in zip(branches.element, branches.name, strict=True)
        for quantity in ("p_mw", "q_mvar")
        if element != "switch"
    ]
    meters += [["bus", name, "", "vm_pu"] for name in model.grid.buses.name]
    return {
        "measurements": [["time", *MeterName._fields, "value"], *(["", *meter, ""] for meter in meters)],
        "tags": [["tag", *MeterName._fields, "scale"], *(["", *meter, ""] for meter in meters)],
        "switch_states": [["time", *dict.fromkeys([*branches.name, *switches])]],
        "outages": [["name", "start", "end"], *([name, "", ""] for name in branches.name)],
    }


def _csv(rows: list[list[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(as_text_cell, row) for row in rows)
    return text.getvalue()


def _grid_key(source: str, folder: Path) -> str:
    found = identify(source)
    if found.format is Format.SIMBENCH:
        return SIMBENCH_PREFIX + found.name
    if found.format is Format.IEEE:
        return IEEE_PREFIX + found.name
    return Path(os.path.relpath(Path(source).resolve(), folder.resolve())).as_posix()


def _template() -> jinja2.Template:
    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined)
    # A JSON string is a YAML string too, and stays on its line whatever a name holds.
    environment.filters["quoted"] = lambda text: json.dumps(text, ensure_ascii=not text.isprintable())
    return environment.from_string((files("configs") / "init.yaml.jinja").read_text("utf-8"))
