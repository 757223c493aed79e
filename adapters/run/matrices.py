"""A run's large tables as arrays, a part at a time, so that a year needs little more memory than a day."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from adapters.errors import InputError
from adapters.run.layout import SUMMARY
from adapters.run.reader import RunFolder
from twin.arrays import Integers, Reals


@dataclass(frozen=True)
class Matrices:
    """Every step has a row for every element, and every issue for every stored lead, always in one order."""

    run: RunFolder
    branches: pd.DataFrame
    plants: pd.DataFrame
    first_step: Integers  # [parts + 1]

    @classmethod
    def of(cls, run: RunFolder) -> "Matrices":
        lengths = [len(run.part("steps", part, ["time"])) for part in range(run.parts)]
        if sum(lengths) != run.summary["steps"]:
            cause = f"the entry steps does not match the tables, which have {sum(lengths):,}."
            raise InputError(run.path / SUMMARY, cause, "Restore the file, or replay the scenario again.")
        return cls(run, run.table("grid_branches"), run.table("grid_plants"), np.cumsum([0, *lengths]))

    @cached_property
    def leads(self) -> Integers:
        """The stored ones, in steps. The run must have a part."""
        outlook = self.run.part("outlook", 0, ["issued", "time"])
        ahead = pc.unique(pc.subtract(outlook["time"], outlook["issued"])).to_numpy()
        return ahead // np.timedelta64(self.run.summary["step_minutes"], "m")

    @property
    def wind(self) -> Integers:
        """One plant for each wind series, by position, so that a series counts once however many follow it."""
        plants = self.plants
        return plants[(plants["kind"] == "wind") & plants["source"].notna()].drop_duplicates("source").index.to_numpy()

    @property
    def parts(self) -> range:
        return range(self.run.parts)

    def steps(self, part: int) -> Integers:
        return np.arange(self.first_step[part], self.first_step[part + 1])

    def loadings(self, part: int, column: str) -> Reals:
        """[steps, branches]"""
        return self.run.part("branches", part, [column])[column].to_numpy().reshape(-1, len(self.branches))

    def of_plants(self, part: int, *columns: str) -> Reals:
        """[columns, steps, plants] of `injections`."""
        rows, steps = self.run.part("injections", part, ["element", "index", *columns]), len(self.steps(part))
        first = rows[: len(rows) // steps]
        is_plant = (first["element"].to_numpy() == "sgen") & np.isin(first["index"], self.plants["index"])
        return np.array([rows[column].to_numpy().reshape(steps, -1)[:, is_plant] for column in columns])

    def issued(self, table: str, part: int, columns: Iterable[str], leads: Integers, elements: Integers) -> Reals:
        """[issues, leads, elements, columns] of `forecasts` or `outlook`. Elements are given by position."""
        shape = (len(self.steps(part)), len(self.leads), -1)
        chosen = np.ix_(np.arange(shape[0]), np.searchsorted(self.leads, leads), elements)
        rows = self.run.part(table, part, list(columns))
        return np.stack([column.to_numpy().reshape(shape)[chosen] for column in rows.columns], axis=-1)

    def at_targets(self, outcomes: Iterator[Reals], leads: Integers) -> Iterator[Reals]:
        """For each part, [issues, leads, elements]: what came true, or NaN past the end of the run.

        `outcomes` gives [steps, elements] for each part, and is read no further ahead than the longest lead.
        """
        ahead = next(outcomes)
        for part in self.parts:
            issues = len(self.steps(part))
            while len(ahead) < issues + leads.max():
                ahead = np.concatenate([ahead, next(outcomes, np.full((leads.max(), ahead.shape[1]), np.nan))])
            yield ahead[np.arange(issues)[:, None] + leads]
            ahead = ahead[issues:]
