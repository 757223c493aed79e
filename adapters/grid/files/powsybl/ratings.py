"""Permanent and temporary limits, as the rating columns of a branch."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from adapters.grid.files.powsybl.draft import UNLIMITED, NetDraft, Row
from adapters.grid.files.powsybl.legend import FileLimit, Side
from adapters.grid.ratings import SIDE_COLUMNS

SHORTEST_SECONDS = 600
"""A temporary limit that lasts less leaves no time for a remedy."""
COLUMNS = dict(zip(("CURRENT", "APPARENT_POWER", "ACTIVE_POWER"), SIDE_COLUMNS, strict=True))
SIDE_NUMBERS = {"NONE": 1, "ONE": 1, "TWO": 2, "THREE": 3}


class BranchRating(NamedTuple):
    columns: Row
    mva: float
    """The limit that binds first at nominal voltage, or NaN."""

    def ka(self, vn_kv: float) -> float:
        return self.mva / (math.sqrt(3) * vn_kv)


class _FlowBound(NamedTuple):
    """The limits of one quantity at one end. The two ends of a branch have one flow, and three windings three."""

    flow: int
    is_active: bool
    permanent_mva: float
    temporary_mva: float

    def temporary_share(self, bounds: list["_FlowBound"]) -> float:
        """The branch's loading up to which this temporary limit is kept. A limit in MW caps no current."""
        capping = (other for other in bounds if other.flow == self.flow and (self.is_active or not other.is_active))
        return self.temporary_mva / min(other.permanent_mva for other in capping)


class FileRatings:
    def __init__(self, draft: NetDraft) -> None:
        self._draft = draft
        self._limits: dict[tuple[str, Side, str], list[FileLimit]] = defaultdict(list)
        for limit in (*_active_limits(draft), *draft.legend.limits):
            if 0 < limit.value < UNLIMITED:
                self._limits[limit.element, limit.side, limit.quantity].append(limit)

    def of(self, element: Row, sides: Mapping[Side, tuple[str, float]]) -> BranchRating:
        """`sides` has pandapower's name and the nominal voltage of each end."""
        columns: Row = {}
        bounds = []
        for side, (label, vn_kv) in sides.items():
            for quantity, column in COLUMNS.items():
                if limits := self._limits.get((element["id"], side, quantity)):
                    permanent, temporary = self._permanent_and_temporary(element, limits)
                    unit, mva = (1e-3, math.sqrt(3) * vn_kv * 1e-3) if quantity == "CURRENT" else (1, 1)
                    columns[column.format(label)] = permanent * unit
                    flow = side if len(sides) == 3 else 1
                    bounds.append(_FlowBound(flow, quantity == "ACTIVE_POWER", permanent * mva, temporary * mva))
        shares = [bound.temporary_share(bounds) for bound in bounds]
        if min(shares, default=1) > 1:
            columns["max_loading_percent_nminus1"] = 100 * min(shares)
        if len(sides) == 3 and shares and max(shares) > 1.01 * min(shares):
            self._draft.note("After a contingency, all windings get the least margin that any of them has", [element])
        return BranchRating(columns, min((bound.permanent_mva for bound in bounds), default=math.nan))

    def add_rated_power(self, transformer: Row, rated_mva: Mapping[Side, float]) -> None:
        """As the permanent limit that a transformer with other limits lacks. Each of three windings needs its own."""
        key = transformer["id"]
        limits = {side: [x for kind in COLUMNS for x in self._limits.get((key, side, kind), ())] for side in rated_mva}
        lacking = [side for side in limits if all(limit.seconds is not None for limit in limits[side])]
        if len(limits) == 2:
            lacking = [side for side in lacking if limits[side] and len(lacking) == 2]
        for side in lacking if any(limits.values()) else ():
            if (rated_a := 1e3 * rated_mva[side] / (math.sqrt(3) * transformer[f"rated_u{side}"])) > 0:
                currents = self._limits[key, side, "CURRENT"]
                currents.append(FileLimit(key, side, "CURRENT", min([rated_a, *(limit.value for limit in currents)])))
                self._draft.note("Windings without a permanent limit are rated by their rated power", [transformer])

    def _permanent_and_temporary(self, element: Row, limits: list[FileLimit]) -> tuple[float, float]:
        stated = {limit.value for limit in limits if limit.seconds is None}
        permanent = min(stated or {limit.value for limit in limits})
        lasting = [(limit.value, limit.seconds) for limit in limits if (limit.seconds or 0) >= SHORTEST_SECONDS]
        temporary, seconds = min(lasting, default=(permanent, None))
        findings = {
            "Of several permanent limits at one end, the lowest is taken": len(stated) > 1,
            "The lowest temporary limit stands in for a missing permanent one": not stated,
            "Temporary limits without a duration apply after a contingency": seconds == math.inf,
            "Temporary limits below the permanent one are left out": temporary < permanent,
        }
        for sentence in filter(findings.get, findings):
            self._draft.note(sentence, [element])
        return permanent, max(permanent, temporary)


def _active_limits(draft: NetDraft) -> Iterator[FileLimit]:
    """The selected set of limits at each end, or all of them where none is selected."""
    rows = draft.network.get_loading_limits(all_attributes=True, show_inactive_sets=True).reset_index()
    rows = rows[rows["selected"] | ~rows.groupby(["element_id", "side"])["selected"].transform("any").astype(bool)]
    for row in rows.itertuples():
        seconds = None if row.acceptable_duration < 0 else row.acceptable_duration
        yield FileLimit(row.element_id, SIDE_NUMBERS[row.side], row.type, row.value, seconds)
