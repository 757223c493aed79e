"""What a file says that pypowsybl's model of it does not keep."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

Side = int
"""1, 2 or 3, as pypowsybl numbers the ends of an element."""


class FileLimit(NamedTuple):
    element: str
    side: Side
    quantity: str
    """CURRENT in A, APPARENT_POWER in MVA or ACTIVE_POWER in MW."""
    value: float
    seconds: float | None = None
    """How long it may be held. None for a permanent limit."""


class FileNode(NamedTuple):
    identifier: str
    vn_kv: float | None = None
    min_kv: float | None = None
    max_kv: float | None = None


class FilePlant(NamedTuple):
    kind: str | None
    """pandapower's `type`."""
    capacity_mw: float


@dataclass
class Legend:
    """Everything is by pypowsybl's identifier, and optional."""

    names: dict[str, str] = field(default_factory=dict)
    ranks: dict[str, int] = field(default_factory=dict)
    """The order of rows, which gives them their index. Elements without a rank come last."""
    nodes: dict[tuple[str, Side] | str, FileNode] = field(default_factory=dict)
    """The node at an element's end, or the one that a bus stands for."""
    open_ends: set[tuple[str, Side]] = field(default_factory=set)
    limits: list[FileLimit] = field(default_factory=list)
    rated_mva: dict[str, float] = field(default_factory=dict)
    shunts_mvar: dict[str, float] = field(default_factory=dict)
    """The capacitive power at nominal voltage. The identifiers have no quotes."""
    lengths_km: dict[str, float] = field(default_factory=dict)
    positions: dict[str, list[list[float]]] = field(default_factory=dict)
    """Longitude and latitude of a node, or along a line."""
    plants: dict[str, FilePlant] = field(default_factory=dict)
    """Generating units, those that pypowsybl has as loads included."""
    equivalents: set[str] = field(default_factory=set)
    """Generators that stand for a grid beyond the model, and so cannot be curtailed."""
    external_grids: set[str] = field(default_factory=set)
    slacks: list[str] = field(default_factory=list)
    """The generators that the file names as slack, the first choice first."""
    notes: dict[str, list[str]] = field(default_factory=dict)
    """Each sentence, with the names of all that it is said of."""

    def note(self, sentence: str, names: Iterable[str]) -> None:
        for name in names:
            self.notes.setdefault(sentence, []).append(name)
