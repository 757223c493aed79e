"""Tables of an older format as they are today. The files stay as they are, unless their run is resumed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from adapters.errors import InputError
from adapters.run.schema import TABLES
from twin.arrays import Flags
from twin.grid.verdict import grid_states

# By table, the format that brought it, and the last that gave it more columns.
_ADDED_IN = {"orders": 2, "taps": 3, "estimates": 4, "residuals": 4, "boundary": 4}
_EXTENDED_IN = {"steps": 2, "events": 2}


def outdated_tables(format_version: int) -> list[str]:
    """Those that a run of this format lacks, or has with fewer columns."""
    return [table for table, since in (_ADDED_IN | _EXTENDED_IN).items() if format_version < since]


@dataclass(frozen=True)
class OlderFormat:
    stored: Callable[[str, int, list[str] | None], pa.Table]  # columns of a table's part, as they are in its file
    summary: dict[str, Any]

    def part(self, table: str, part: int, columns: list[str] | None) -> pa.Table:
        """Of one of the `outdated_tables`. What cannot be told from the stored tables is null."""
        schema = pa.schema(TABLES[table].field(name) for name in columns or TABLES[table].names)
        if self.summary["format_version"] < _ADDED_IN.get(table, 1):
            return schema.empty_table()
        rows = self.stored(table, part, None)
        derive = {"steps": self._of_steps, "events": self._of_events}[table]
        derived = {} if set(schema.names) <= set(rows.column_names) else derive(rows.to_pandas(), part)
        found = derived | dict(zip(rows.column_names, rows.columns, strict=True))
        return pa.table([found.get(field.name, pa.nulls(len(rows), field.type)) for field in schema], schema=schema)

    def _of_steps(self, steps: pd.DataFrame, part: int) -> dict[str, Any]:
        """Format 1 did not count lost supply. A step at which some may have been lost is at best `unknown`."""
        try:
            branches = self._read("branches", part, "time", "name", "loading_percent", "n1_loading_percent")
            injections = self._read("injections", part, "time", "element", "index", "p_mw", "q_mvar", "available_mw")
        except InputError:  # large tables may have been deleted to save space
            return {}

        def anywhere(rows: pd.DataFrame, flags: pd.Series) -> Flags:
            return np.asarray(steps["time"].isin(rows["time"][flags]))

        limit = self._read("grid_branches", 0, "name", "limit_percent", "n1_limit_percent")
        branches = branches.merge(limit, on="name")
        really_overloaded = anywhere(branches, branches["loading_percent"] > branches["limit_percent"])
        overloaded = anywhere(branches, branches["n1_loading_percent"] > branches["n1_limit_percent"])
        idle = (injections["element"] == "load") & (injections["p_mw"] == 0) & (injections["q_mvar"] == 0)
        maybe_dark = anywhere(injections, idle) & self._has_outage(steps["time"])
        insecure = steps["insecure"].to_numpy(bool)
        states = grid_states(really_overloaded & insecure, overloaded & insecure, insecure | maybe_dark)

        plants = injections.query("element == 'sgen'").merge(self._read("grid_plants", 0, "index", "cost_per_mwh"))
        cost_per_h = ((plants["available_mw"] - plants["p_mw"]) * plants["cost_per_mwh"]).groupby(plants["time"]).sum()
        cost = cost_per_h.reindex(steps["time"], fill_value=0.0) * self.summary["step_minutes"] / 60
        return {"state": [str(state) for state in states], "cost": cost.to_numpy(float)}

    def _of_events(self, events: pd.DataFrame, part: int) -> dict[str, Any]:
        own = self._switchings[self._switchings["part"] == part]
        return {"circuits_out": pa.array(own["circuits_out"].reindex(events.index), pa.int64(), from_pandas=True)}

    def _has_outage(self, times: pd.Series) -> Flags:
        switchings = self._switchings
        change = np.where(switchings["circuits_out"] > 0, 1, -1)
        return np.append(0, change.cumsum())[switchings["time"].searchsorted(times, side="right")] > 0

    @cached_property
    def _switchings(self) -> pd.DataFrame:
        """All `outage` events. Those of a branch took it out and put it back in turn."""
        parts = (self._read("events", part, "time", "kind", "branch") for part in range(self.summary["parts"]))
        switchings = pd.concat(
            events[events["kind"] == "outage"].assign(part=part) for part, events in enumerate(parts)
        )
        return switchings.assign(circuits_out=1 - switchings.groupby("branch").cumcount().to_numpy() % 2)

    def _read(self, table: str, part: int, *columns: str) -> pd.DataFrame:
        return self.stored(table, part, list(columns)).to_pandas()
