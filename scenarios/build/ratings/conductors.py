"""Which lines are overhead, and what is known of their conductors."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.grid.model import GridModel
from scenarios.build.inputs.naming import Directory
from scenarios.config.schema.ratings import RatingSettings

FILL = 0.76  # the share of a stranded conductor's outline that is metal
# Cross-sections in mm², as in 243-AL1/39-ST1A, Al/St 265/35 and ACSR 240/40.
_BARE = (
    re.compile(r"(\d+)-AL\d(?:/(\d+)-(?:ST|A\d\dSA))?", re.IGNORECASE),
    re.compile(r"(?:Al/?St|ACSR)[\s_-]*(?:\dx)?(\d{2,4})/(\d{1,3})", re.IGNORECASE),
)


@dataclass(frozen=True)
class LineData:
    """The keys of `ratings.lines`, with their defaults."""

    overhead: bool
    diameter_mm: float | None
    max_percent: float
    max_temperature: float = 80
    emissivity: float = 0.8
    absorptivity: float = 0.8
    height_m: float = 10
    site: str | None = None


def diameter_mm(std_type: str) -> float | None:
    for pattern in _BARE:
        if match := pattern.search(std_type):
            return round(math.sqrt(4 * sum(map(int, match.groups("0"))) / FILL / math.pi), 1) or None
    return None


def overhead_lines(section: RatingSettings, model: GridModel) -> dict[int, LineData]:
    """By position among the branches. A pattern passes over the grid's cables, and naming one is refused."""
    branches, lines, cables = model.grid.branches, {}, set()
    is_line = branches.element == "line"
    table = model.net.line.reindex(index=branches.index[is_line], columns=["type", "std_type"])
    for position, (kind, std_type) in zip(np.flatnonzero(is_line).tolist(), table.to_numpy(), strict=True):
        kind, diameter = "" if pd.isna(kind) else str(kind).strip().lower(), diameter_mm(str(std_type))
        lines[position] = LineData(kind == "ol" or (not kind and diameter is not None), diameter, section.max_percent)
        if kind == "cs":
            cables.add(position)
    directory = Directory(branches, is_line, "line")
    for key, entry in section.lines.items():
        given = entry.model_dump(exclude_none=True)
        if directory.find(key) in cables and given != {"overhead": False}:
            remedy = "Remove the entry. If it is an overhead line, set its type in the grid to ol."
            raise InputError("ratings.lines", f"{key!r} is a cable, which the weather does not rate.", remedy)
        for position in np.flatnonzero(directory.select([key], "ratings.lines")).tolist():
            lines[position] = replace(lines[position], **given)
    return {position: line for position, line in lines.items() if line.overhead and position not in cables}
