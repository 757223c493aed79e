"""The study's tables. Stored ones must keep their meaning in every later release: add columns, never change one."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from scenarios.studies.congestion.history import ClassHistory, StudyHistory
from twin.arrays import Reals
from twin.congestion.analysis import Findings
from twin.congestion.sampling import Sampled, Samples
from twin.congestion.statistics import amount_interval, nmae, probability_interval
from twin.grid.elements import Elements
from twin.grid.verdict import GridState

BIN_PERCENT = 2
DENSITY_BINS = 25
_DIGITS = 3  # of a loading, which the power flow gives to a thousandth of a point


class Tables:
    """Takes one class after the other, so that only one class's loadings are in memory at a time."""

    def __init__(self, history: StudyHistory) -> None:
        self._history, self._grid = history, history.inputs.grid.model.grid
        self._studied = np.flatnonzero(self._grid.branches.studied)
        self._parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self._worst: list[pd.Series] = []  # hours by branch and worst outage
        self._available_mwh, self._curtailed_mwh = np.zeros((2, len(self._grid.injections.plants)))
        self._variance_mwh2: list[float] = []  # of each class's curtailed energy
        rows = np.concatenate([each.rows for each in history.classes])
        self._peak_mw = float(np.abs(history.totals.demand_mw(history.inputs.truth[rows])).max())

    def add(self, own: ClassHistory, samples: Samples, found: Findings) -> None:
        parts = {
            "classes": self._class_row(own, samples, found),
            "overloads": self._overloads(samples, found),
            "histograms": self._histograms(found),
            "densities": pd.concat([_density("wind_factor", samples.wind), _density("demand_mw", samples.demand)]),
            "samples": self._samples(own, samples, found),
        }
        key = {"season": own.time_class.season, "time_of_day": own.time_class.time_of_day}
        for name, part in parts.items():
            self._parts[name].append(part.assign(**key)[[*key, *part]])
        state, branch = np.nonzero(found.overloaded)
        pairs = pd.DataFrame({"branch": branch, "outage": found.worst_contingency[state, branch]})
        self._worst.append(pairs.value_counts() * own.hours)
        plants, coupling = self._grid.injections.plants, self._history.inputs.coupling
        self._available_mwh += own.hours * coupling.active_mw(samples.sources.mean(axis=0), plants)
        self._curtailed_mwh += own.hours * found.curtailed_mw.mean(axis=0)
        self._variance_mwh2.append(own.hours**2 * found.curtailed_mw.sum(axis=1).var(ddof=1) / samples.effective_size)

    def finished(self) -> tuple[dict[str, pd.DataFrame], dict[str, float]]:
        """The tables by name, and the figures of the whole period, in which each class counts by its hours."""
        tables = {name: pd.concat(parts, ignore_index=True) for name, parts in self._parts.items()}
        classes = tables["classes"]
        hours, size = classes["hours"].to_numpy(), classes[["wind_effective_size", "demand_effective_size"]].min(axis=1)
        one_more_mwh = tables["samples"]["curtailed_mw"].max() * hours / size.to_numpy()
        intervals = map(amount_interval, classes["curtailed_mwh"], self._variance_mwh2, one_more_mwh)
        classes[["curtailed_low_mwh", "curtailed_high_mwh"]] = list(intervals)
        # The class that has the fewest samples for its hours sets the worth of all, which errs on the wide side.
        weight, whole_size = hours / hours.sum(), float((size * hours.sum() / hours).min())
        congested, curtailed_mwh = weight @ classes["congested_probability"], self._curtailed_mwh.sum()
        low_mwh, high_mwh = amount_interval(curtailed_mwh, sum(self._variance_mwh2), one_more_mwh.max())
        whole = {"hours": hours.sum(), **_probability("congested", congested, congested, whole_size)}
        whole |= {
            name: weight @ classes[name]
            for name in ("emergency_probability", "unknown_probability", "insecure_probability")
        }
        whole |= {"available_mwh": self._available_mwh.sum(), "curtailed_mwh": curtailed_mwh}
        whole |= {"curtailed_low_mwh": low_mwh, "curtailed_high_mwh": high_mwh}
        tables |= {"branches": self._branches(hours, whole_size), "plants": self._plants()}
        return tables, {name: float(value) for name, value in whole.items()}

    def _class_row(self, own: ClassHistory, samples: Samples, found: Findings) -> pd.DataFrame:
        row: dict[str, Any] = {"first_month": own.time_class.first_month, "hours": own.hours, "steps": len(own.rows)}
        row |= {"days": own.days, "samples": len(samples)}
        for name, unit, capacity in (("wind", "", 1.0), ("demand", "_mw", self._peak_mw)):
            sampled: Sampled = getattr(samples, name)
            row |= {
                f"{name}_bandwidth{unit}": sampled.kernels.bandwidth,
                f"{name}_acceptance_rate": sampled.acceptance_rate,
                f"{name}_effective_size": sampled.effective_size,
                f"{name}_nmae": nmae(sampled.kernels.centre, sampled.values, capacity),
            }
        congested = found.congested.mean()
        row |= {
            "measured_correlation": _correlation(samples.wind.kernels.centre, samples.demand.kernels.centre),
            "sampled_correlation": _correlation(samples.wind.values, samples.demand.values),
            **_probability("congested", congested, congested, samples.effective_size),
            "emergency_probability": np.mean(found.state == GridState.EMERGENCY),
            "unknown_probability": found.unknown.mean(),
            "insecure_probability": found.insecure.mean(),
            "curtailed_mwh": own.hours * found.curtailed_mw.sum(axis=1).mean(),
        }
        return pd.DataFrame([row])

    def _overloads(self, samples: Samples, found: Findings) -> pd.DataFrame:
        overloaded = found.overloaded[:, self._studied]
        loading = pd.DataFrame(found.n1_loading_percent[:, self._studied], dtype=float)
        known, unknown = overloaded.mean(axis=0), (found.unknown[:, None] & ~overloaded).mean(axis=0)
        return _rows_for(self._grid.branches, self._studied).assign(
            **_probability("overload", known, known + unknown, samples.effective_size),
            base_overload_probability=found.base_overloaded[:, self._studied].mean(axis=0),
            unknown_probability=unknown,
            n1_min_percent=loading.min().round(_DIGITS),
            n1_mean_percent=loading.mean().round(_DIGITS),
            n1_max_percent=loading.max().round(_DIGITS),
        )

    def _histograms(self, found: Findings) -> pd.DataFrame:
        """A bin holds its upper edge, as a limit does. Empty bins are left out."""
        loading = found.n1_loading_percent[:, self._studied]
        state, branch = np.nonzero(~np.isnan(loading))
        upper = BIN_PERCENT * np.maximum(np.ceil(loading[state, branch] / BIN_PERCENT), 1).astype(int)
        count = pd.DataFrame({"branch": branch, "upper": upper}).value_counts().sort_index()
        to_percent = count.index.get_level_values("upper")
        return _rows_for(self._grid.branches, self._studied[count.index.get_level_values("branch")]).assign(
            from_percent=to_percent - BIN_PERCENT,
            to_percent=to_percent,
            share=count.to_numpy() / len(loading),
            cumulative_share=count.groupby("branch").cumsum().to_numpy() / len(loading),
        )

    def _samples(self, own: ClassHistory, samples: Samples, found: Findings) -> pd.DataFrame:
        highest = found.n1_loading_percent[:, self._studied].max(axis=1).astype(float)
        columns = {
            "wind_factor": samples.wind.values,
            "demand_mw": samples.demand.values,
            "wind_step": self._history.times(own.rows[samples.wind.step]),
            "demand_step": self._history.times(own.rows[samples.demand.step]),
            "state": found.state.astype(str),
            "n1_max_percent": highest.round(_DIGITS),
            "overloaded_branches": found.overloaded.sum(axis=1),
            "diverged_cases": found.diverged.sum(axis=1),
            "curtailed_mw": found.curtailed_mw.sum(axis=1),
            "insecure": found.insecure,
        }
        return pd.DataFrame(columns)

    def _branches(self, hours: Reals, size: float) -> pd.DataFrame:
        branches, studied = self._grid.branches, self._studied

        def by_class(column: str) -> Reals:
            return np.array([part[column] for part in self._parts["overloads"]])

        def mean(column: str) -> Reals:
            values = np.ma.masked_invalid(by_class(column))
            return np.ma.filled(np.ma.average(values, axis=0, weights=hours), np.nan)

        known, unknown = mean("overload_probability"), mean("unknown_probability")
        pair_hours = pd.concat(self._worst).groupby(["branch", "outage"]).sum().sort_values(kind="stable")
        worst_outage = {
            branch: self._grid.contingencies.named(outage) for branch, outage in pair_hours.index
        }  # the last stays
        table = _rows_for(branches, studied).assign(
            **_probability("overload", known, known + unknown, size),
            base_overload_probability=mean("base_overload_probability"),
            unknown_probability=unknown,
            n1_min_percent=np.fmin.reduce(by_class("n1_min_percent")),
            n1_mean_percent=mean("n1_mean_percent").round(_DIGITS),
            n1_max_percent=np.fmax.reduce(by_class("n1_max_percent")),
            n1_limit_percent=branches.n1_limit_percent[studied],
            overload_hours=known * hours.sum(),
            worst_outage=[worst_outage.get(branch) for branch in studied],
        )
        return table.sort_values(["overload_probability", "n1_max_percent"], ascending=False, ignore_index=True)

    def _plants(self) -> pd.DataFrame:
        injections = self._grid.injections
        table = _rows_for(injections, injections.plants).assign(
            type=injections.kind[injections.plants],
            capacity_mw=injections.capacity_mw[injections.plants],
            available_mwh=self._available_mwh,
            curtailed_mwh=self._curtailed_mwh,
        )
        return table.sort_values("curtailed_mwh", ascending=False, kind="stable", ignore_index=True)


def _rows_for(elements: Elements, positions: Any) -> pd.DataFrame:
    return pd.DataFrame({key: getattr(elements, key)[positions] for key in ("element", "index", "name")})


def _probability(event: str, known: Any, possible: Any, size: float) -> dict[str, Any]:
    low, high = probability_interval(known, possible, size)
    return {f"{event}_probability": known, f"{event}_low": low[()], f"{event}_high": high[()]}


def _density(quantity: str, sampled: Sampled) -> pd.DataFrame:
    kernels = sampled.kernels
    first, last = kernels.bounds if np.isfinite(kernels.bounds).all() else kernels.span
    edges = np.linspace(first, last, DENSITY_BINS + 1 if first < last else 2)
    columns = {
        "quantity": quantity,
        "from_value": edges[:-1],
        "to_value": edges[1:],
        "measured_share": np.histogram(kernels.centre, edges)[0] / len(kernels.centre),
        "fitted_share": kernels.shares(edges),
        "sampled_share": np.histogram(sampled.values, edges)[0] / len(sampled.values),
    }
    return pd.DataFrame(columns)


def _correlation(a: Reals, b: Reals) -> float:
    return float(np.corrcoef(a, b)[0, 1]) if np.ptp(a) and np.ptp(b) else np.nan
