"""The table of scores: each model by plant, lead and season, and pooled over any of them."""

from typing import Any

import numpy as np
import pandas as pd

from twin.arrays import Integers, Reals
from twin.scores.tally import SEASONS, Tally, scores


def pools(plants: pd.DataFrame) -> dict[str, Integers]:
    """For each kind, wind first, one plant of each series: a series counts once, however many plants follow it."""
    distinct = plants.drop_duplicates("source")
    kinds = [kind for kind in ("wind", "solar", "other") if kind in set(distinct["kind"])]
    return {kind: distinct.index[distinct["kind"] == kind].to_numpy() for kind in kinds}


def score_table(tallies: dict[str, Tally], plants: pd.DataFrame, step_minutes: int) -> pd.DataFrame:
    """A null `name`, `lead_minutes` or `season` stands for all of them. `tallies` includes persistence."""
    pooled, leads = pools(plants), tallies["persistence"].sums.shape[2]
    members = np.column_stack([*(np.isin(plants.index, pool) for pool in pooled.values()), np.eye(len(plants))])

    def with_totals(sums: Reals) -> Reals:
        sums = np.concatenate([sums.sum(axis=1, keepdims=True), sums], axis=1)
        return np.concatenate([sums.sum(axis=2, keepdims=True), sums], axis=2) @ members

    season, lead, group = np.indices((len(SEASONS) + 1, leads + 1, members.shape[1]))
    keys: dict[str, Any] = {
        "kind": np.array([*pooled, *plants["kind"]], object)[group.ravel()],
        "name": np.array([*[None] * len(pooled), *plants["name"]], object)[group.ravel()],
        "lead_minutes": pd.Series(lead.ravel() * step_minutes, dtype="Int64").replace(0, pd.NA),
        "season": np.array([None, *SEASONS], object)[season.ravel()],
    }
    hours_per_case = step_minutes / 60 / members.sum(axis=0) / np.where(lead, 1, leads)
    reference, tables = with_totals(tallies["persistence"].sums), []
    for model, tally in tallies.items():
        figures = scores(with_totals(tally.sums), reference, hours_per_case)
        tables.append(pd.DataFrame({"model": model} | keys | {name: each.ravel() for name, each in figures.items()}))
    table = pd.concat(tables)
    return table[table["cases"] > 0].reset_index(drop=True)


def ranking(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """The models, best pinball loss first, over all leads and seasons, on the first kind of plant that has scores."""
    overall = table[table[["name", "lead_minutes", "season"]].isna().all(axis=1)]
    overall = overall[overall["kind"] == overall["kind"].iloc[0]].sort_values("pinball", kind="stable")
    figures = overall.drop(columns=["name", "lead_minutes", "season"]).set_index("model")
    return dict(figures.astype(object).where(figures.notna(), None).to_dict("index"))
