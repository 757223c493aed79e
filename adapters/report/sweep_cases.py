"""A sweep's table, summed and averaged so that like is compared with like, also where runs have failed.

A case is a choice on every axis but the period.
"""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

PERIOD = "period"
SUMS = ["steps", "congested_steps", "insecure_steps", "available_mwh", "curtailed_mwh", "set_point_changes"]
SUMS += ["emergency_steps", "unsupplied_mwh", "cost"]  # unknown for a run of format 1, and so for any sum that has one


@dataclass(frozen=True)
class SweepCases:
    table: pd.DataFrame
    axes: dict[str, list[str]]  # the labels of each, the period first

    @property
    def keys(self) -> list[str]:
        """The axes in which cases differ."""
        return [axis for axis, labels in self.axes.items() if axis != PERIOD and len(labels) > 1]

    @cached_property
    def finished(self) -> pd.DataFrame:
        """The runs that have finished, each with the number of its case, from 1."""
        case = self.table.groupby(self.keys, sort=False).ngroup() + 1 if self.keys else 1
        runs = self.table.assign(case=case)
        return runs[runs["status"] == "complete"].astype(dict.fromkeys(SUMS, float))

    @cached_property
    def shared_periods(self) -> list[str]:
        """The periods that count in the totals: those which the most cases have finished."""
        counts = self.finished.groupby(PERIOD, sort=False).size()
        return [period for period in self.axes[PERIOD] if period in counts and counts[period] == counts.max()]

    @cached_property
    def totals(self) -> pd.DataFrame:
        """Each case that has finished all of the shared periods, summed over them."""
        runs = self.finished[self.finished[PERIOD].isin(self.shared_periods)]
        runs = runs[runs.groupby("case")["case"].transform("size") == len(self.shared_periods)]
        cases = runs.groupby(["case", *self.keys], sort=False)[SUMS]
        return cases.sum(min_count=len(self.shared_periods)).reset_index()

    def safest(self) -> int | None:
        """Its position in `totals`. Lost load weighs most, then emergencies, then any insecure step."""
        order = ["unsupplied_mwh", "emergency_steps", "insecure_steps", "curtailed_mwh"]
        return None if self.totals.empty else int(self.totals[order].fillna(0).sort_values(order).index[0])

    def in_period(self, period: str) -> pd.DataFrame:
        return self.finished[self.finished[PERIOD] == period]

    def means(self, key: str, rows: pd.DataFrame) -> pd.DataFrame:
        """By the key's label, the mean over those choices of the other keys that `rows` has with each of its labels."""
        if others := [other for other in self.keys if other != key]:
            rows = rows[rows.groupby(others)[key].transform("size") == rows[key].nunique()]
        labels = rows.groupby(key)[SUMS]
        return labels.mean().where(labels.count().eq(labels.size(), axis=0)).reindex(self.axes[key])

    def title(self, row: "pd.Series") -> str:
        return ", ".join(row[key] if key == "variant" else f"{key}={row[key]}" for key in self.keys)
