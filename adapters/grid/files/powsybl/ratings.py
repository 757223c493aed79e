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
        permanent_mva = temporary_mva = math.inf
        for side, (label, vn_kv) in sides.items():
            for quantity, column in COLUMNS.items():
                if limits := self._limits.get((element["id"], side, quantity)):
                    permanent, temporary = self._permanent_and_temporary(element, limits)
                    unit, mva = (1e-3, math.sqrt(3) * vn_kv * 1e-3) if quantity == "CURRENT" else (1, 1)
                    columns[column.format(label)] = permanent * unit
                    permanent_mva = min(permanent_mva, permanent * mva)
                    temporary_mva = min(temporary_mva, temporary * mva)
        if temporary_mva > permanent_mva:
            columns["max_loading_percent_nminus1"] = 100 * temporary_mva / permanent_mva
        return BranchRating(columns, permanent_mva if columns else math.nan)

    def _permanent_and_temporary(self, element: Row, limits: list[FileLimit]) -> tuple[float, float]:
        stated = {limit.value for limit in limits if limit.seconds is None}
        if len(stated) > 1:
            self._draft.note("Of several permanent limits at one end, the lowest is taken", [element])
        if not stated:
            self._draft.note("The lowest temporary limit stands in for a missing permanent one", [element])
        permanent = min(stated or {limit.value for limit in limits})
        lasting = [limit.value for limit in limits if (limit.seconds or 0) >= SHORTEST_SECONDS]
        return permanent, max(permanent, min(lasting, default=0))


def _active_limits(draft: NetDraft) -> Iterator[FileLimit]:
    """The selected set of limits at each end, or all of them where none is selected."""
    rows = draft.network.get_loading_limits(all_attributes=True, show_inactive_sets=True).reset_index()
    rows = rows[rows["selected"] | ~rows.groupby(["element_id", "side"])["selected"].transform("any").astype(bool)]
    for row in rows.itertuples():
        seconds = None if row.acceptable_duration < 0 else row.acceptable_duration
        yield FileLimit(row.element_id, SIDE_NUMBERS[row.side], row.type, row.value, seconds)
