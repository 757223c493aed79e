"""pandapower's JSON encoding, read as data.

pandapower's own decoder imports the modules that a file names, hands the file's keys to `pandas.read_json` as
arguments, and follows paths. It is not used. Here `_module` and `_class` are only compared with the few kinds of data
below. Anything else becomes a `Foreign`, whose content is never looked at.
"""

import json
import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from adapters.grid.files.tables import REAL, WHOLE, build_table

INTEGER = re.compile(r"-?\d+")


@dataclass(frozen=True)
class Foreign:
    """Stands where the file has a Python object: a controller, a function, a class of the user's."""

    name: str


@dataclass(frozen=True)
class SavedTapController(Foreign):
    """One of pandapower's own tap controllers, with its attributes as the file encodes them."""

    state: Any


@dataclass(frozen=True)
class Curve:
    """The points of a pandapower characteristic, and the name of the interpolation between them."""

    x: Any
    y: Any
    interpolation: str


def decode_value(node: Any) -> Any:
    """Raises ValueError, TypeError or LookupError where the encoding is broken."""
    if isinstance(node, list):
        return [decode_value(item) for item in node]
    if not isinstance(node, dict):
        return node
    if "_module" not in node or "_class" not in node:
        return {key: decode_value(value) for key, value in node.items()}
    package, kind, content = str(node["_module"]).partition(".")[0], str(node["_class"]), node.get("_object")
    match package, kind:
        case "pandas", "DataFrame":
            return _table(node)
        case "geopandas", "GeoDataFrame":
            return _geo_table(content)
        case ("builtins", "tuple" | "set" | "frozenset") | ("numpy", "array") | ("shapely", _):
            return decode_value(content)
        case "pandas", "Index" | "Int64Index" | "RangeIndex" if isinstance(content, list):
            return decode_value(content)
        case "pandapower", "DiscreteTapControl" | "ContinuousTapControl":
            return SavedTapController(kind, node.get("_state", content))
        case "pandapower", "Characteristic" | "SplineCharacteristic":
            return _curve(kind, content)
        case "numpy", "bool" | "bool_":
            return content in (True, "true")
        case "numpy", _ if WHOLE.fullmatch(kind):
            return int(content)  # type: ignore[arg-type]
        case "numpy", _ if REAL.fullmatch(kind):
            return float(content)  # type: ignore[arg-type]
    return Foreign(str(content) if kind in ("function", "method") else kind)


def _curve(kind: str, content: Any) -> Curve:
    fields = decode_value(json.loads(content) if isinstance(content, str) else content)
    if kind == "Characteristic":
        interpolation = "clamped"
    elif fields.get("interpolator_kind") == "Pchip":
        interpolation = "pchip"
    else:
        interpolation = str(fields.get("kwargs", fields).get("kind", "quadratic"))
    return Curve(fields.get("x_vals"), fields.get("y_vals"), interpolation)


def _table(node: dict[str, Any]) -> pd.DataFrame:
    content = node["_object"]
    if isinstance(content, str):
        if not content.lstrip().startswith("{"):
            raise ValueError("it names another file, or is not a table")
        content = json.loads(content)
    dtypes = node["dtype"] if isinstance(node.get("dtype"), dict) else {}
    if node.get("orient") != "split" and set(content) != {"columns", "index", "data"}:
        return table_from_columns(content, dtypes)
    rows = [[decode_value(cell) if isinstance(cell, dict | list) else cell for cell in row] for row in content["data"]]
    return build_table(content["index"], content["columns"], rows, dtypes).rename_axis(node.get("index_name"))


def table_from_columns(columns: dict[str, dict[str, Any]], dtypes: dict[str, Any]) -> pd.DataFrame:
    """A table stored as {column: {index: value}}, where JSON has made text of the indices."""
    keys = list(dict.fromkeys(key for cells in columns.values() for key in cells))
    rows = [[decode_value(cells.get(key)) for cells in columns.values()] for key in keys]
    return build_table([int(key) if INTEGER.fullmatch(key) else key for key in keys], list(columns), rows, dtypes)


def _geo_table(content: Any) -> pd.DataFrame:
    """Coordinates that were saved with geopandas, as the plain table that pandapower 2 has without it."""
    rows = {}
    for feature in json.loads(content)["features"]:
        row = decode_value(feature["properties"])
        geometry = feature["geometry"] or {}
        if geometry.get("type") == "Point":
            row["x"], row["y"] = geometry["coordinates"][:2]
        elif geometry.get("type") == "LineString":
            row["coords"] = geometry["coordinates"]
        rows[int(feature["id"])] = row
    return pd.DataFrame.from_dict(rows, orient="index")


def encode_exactly(value: Any) -> Any:
    """A `default` for `json.dumps` that `decode_value` reads back bit for bit. pandapower rounds to 15 decimals."""
    if isinstance(value, pd.DataFrame):
        content = value.astype(object).to_dict("split")
        dtypes = value.dtypes.astype(str).to_dict()
        signature = {"_module": "pandas", "_class": "DataFrame", "_object": content}
        return signature | {"orient": "split", "dtype": dtypes, "index_name": value.index.name}
    return None if value is pd.NA else value.item()
