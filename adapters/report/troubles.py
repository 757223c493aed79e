"""What befell the grid, what curtailment does not cure, and what was wrong with the data."""

from dataclasses import dataclass

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from adapters.run.layout import part_path
from adapters.run.reader import RunFolder
from twin.grid.verdict import VOLTAGE_SLACK_PU

_KINDS = ("unresolved", "diverged", "islanding")
_HAPPENINGS = (
    "outage",
    "ignored_set_point",
    "operator",
    "retraining_refused",
    "fallback",
    "unsupplied",
    "supply_restored",
    "action_refused",
    "stale",
    "no_outlook",
    "breaker_contradicted",
    "estimate_failed",
    "feed_contradicted",
    "unobserved",
    "not_followed",
    "downtime",
    "feed_recovered",
)
_CONSEQUENCES = (
    "overload",
    "diverged",
    "unresolved",
    "data_fault",
    "trial_release",
    "generator_limit",
    "bad_meter",  # noise alone may bring some every day, and the meters have their own section
    "meter_recovered",
)


@dataclass(frozen=True)
class DataQuality:
    findings: pd.DataFrame  # the `data_quality` table, the most readings first
    totals: pd.DataFrame  # by `feed`, `fault` and `handling`: `series` and `readings`
    feeds: pd.DataFrame  # by `feed`: `faulty_steps`, `overdue_steps` and `oldest_minutes`


def conditions_of(run: RunFolder) -> dict[str, pd.DataFrame]:
    """For each kind, by `branch` and `outage`: how many `episodes` began, and the `first` with its `message`."""
    events = run.table("events", ["time", "kind", "message", "branch", "outage"], pc.field("kind").isin(_KINDS))
    grouped = events.groupby(["kind", "branch", "outage"], dropna=False, sort=False, as_index=False).agg(
        episodes=("time", "size"), first=("time", "first"), message=("message", "first")
    )
    grouped = grouped.sort_values("episodes", ascending=False, kind="stable")
    return {kind: grouped[grouped["kind"] == kind] for kind in _KINDS}


def log_of(run: RunFolder, in_full: bool) -> pd.DataFrame:
    """What befell the grid and what the operator did: `time`, `kind`, `message`. In full, with the alarms as well.

    An action is stored with the step after the one at which it was given. Alarms of one kind in one step make one row.
    """
    wanted = pc.field("kind").isin(_HAPPENINGS + _CONSEQUENCES if in_full else _HAPPENINGS)
    events = run.table("events", ["time", "kind", "message"], wanted)
    others = events.groupby(["time", "kind"])["message"].transform("size") - 1
    folded = events["kind"].isin(_CONSEQUENCES)
    return events.assign(others=others.where(folded, 0))[~(folded & events.duplicated(["time", "kind"]))]


def voltages_of(run: RunFolder, buses: pd.DataFrame) -> pd.DataFrame:
    """`grid_buses` that left their limits, the farthest first: in how many `steps`, to `lowest_pu` and `highest_pu`.

    `base_steps` counts the steps in which it took no outage.
    """
    figures = [("index", "count"), ("base", "sum"), ("n1_min_vm_pu", "min"), ("n1_max_vm_pu", "max")]
    row_of, pieces = pd.Index(buses["index"]).get_indexer, []
    for part in range(run.parts):
        rows = run.part("voltages", part, ["index", "vm_pu", "n1_min_vm_pu", "n1_max_vm_pu"])
        bus, vm_pu = row_of(rows["index"].to_numpy()), rows["vm_pu"].to_numpy()
        low, high = (buses[limit].to_numpy()[bus] for limit in ("min_vm_pu", "max_vm_pu"))
        base = pa.array((vm_pu < low - VOLTAGE_SLACK_PU) | (vm_pu > high + VOLTAGE_SLACK_PU))
        pieces.append(rows.append_column("base", base).group_by("index", use_threads=False).aggregate(figures))
    by_bus = pa.concat_tables(pieces).to_pandas().groupby("index")
    totals = by_bus.agg(
        steps=("index_count", "sum"),
        base_steps=("base_sum", "sum"),
        lowest_pu=("n1_min_vm_pu_min", "min"),
        highest_pu=("n1_max_vm_pu_max", "max"),
    )
    table = buses.join(totals, on="index", how="inner")
    beyond = pd.concat([table["min_vm_pu"] - table["lowest_pu"], table["highest_pu"] - table["max_vm_pu"]], axis=1)
    return table.assign(beyond_pu=beyond.max(axis=1)).sort_values("beyond_pu", ascending=False, kind="stable")


def data_quality_of(run: RunFolder) -> DataQuality | None:
    """None for a run that was stopped before it stored its checks."""
    if not run.parts and not part_path(run.path, "data_quality", 0).exists():
        return None
    findings = run.table("data_quality").sort_values("readings", ascending=False, kind="stable")
    totals = findings.groupby(["feed", "fault", "handling"], as_index=False).agg(
        series=("series", "nunique"), readings=("readings", "sum")
    )
    health = run.table("feed_health", ["feed", "age_minutes", "overdue_minutes", "missing", "stuck", "impossible"])
    health = health.assign(
        faulty=health[["missing", "stuck", "impossible"]].any(axis=1), overdue=health["overdue_minutes"] > 0
    )
    feeds = health.groupby("feed", as_index=False, sort=False).agg(
        faulty_steps=("faulty", "sum"), overdue_steps=("overdue", "sum"), oldest_minutes=("age_minutes", "max")
    )
    return DataQuality(findings, totals, feeds)
