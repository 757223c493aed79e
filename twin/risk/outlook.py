"""N-1 loading and the probability of overload at every lead, before curtailment (Memmel et al. 2021, II-C and II-D)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from twin.arrays import Complexes, Flags, Integers, Reals, Texts
from twin.compiled import kernel
from twin.forecast.sources import Coupling
from twin.grid.elements import Branches, Grid
from twin.grid.engine import Engine
from twin.grid.network import NONE
from twin.grid.verdict import GridState, judge_all
from twin.risk.constraints import Constraints, constraints_of
from twin.risk.ensemble import ForecastEnsemble
from twin.risk.methods import Method, rank

MARGIN_PERCENT = 0.01  # kept from a limit, so that the tolerance of the power flow cannot tip a branch over it


@dataclass(frozen=True)
class Outlook:
    """[leads, branches]: each figure is the highest over the branch's contingencies. NaN where no case converged."""

    q10_percent: Reals
    q50_percent: Reals
    q90_percent: Reals
    overload_probability: Reals
    worst_contingency: Integers
    unsolved: Flags  # [leads]: a case did not converge, or a figure is not a number
    state: Texts  # [leads]: the verdict at the median
    congestion: Constraints  # those at or over their limit at the threshold percentile; `state` is the lead's position


@dataclass(frozen=True)
class Assessor:
    grid: Grid
    coupling: Coupling
    method: Method
    percentile: float

    @property
    def branches(self) -> Branches:
        return self.grid.branches

    def outlook(self, engines: Sequence[Engine], ensemble: ForecastEnsemble) -> Outlook:
        """`engines` has the topology of each lead. Leads that share one are solved together."""
        out = [engine.circuits_out for engine in engines]
        bounds = [0, *(lead for lead in range(1, len(out)) if out[lead] != out[lead - 1]), len(out)]
        pieces = [self._outlook(engines[first], ensemble[first:end]) for first, end in pairwise(bounds)]
        if len(pieces) == 1:
            return pieces[0]
        tables: dict[str, Any] = {
            name: np.concatenate([vars(piece)[name] for piece in pieces])
            for name in vars(pieces[0]).keys() - {"congestion"}
        }
        return Outlook(**tables, congestion=Constraints.joined([piece.congestion for piece in pieces], bounds))

    def _outlook(self, engine: Engine, ensemble: ForecastEnsemble) -> Outlook:
        power_mva = self.coupling.power_mva(ensemble.median, ensemble.correction)
        flows = engine.solve(
            power_mva, rating=ensemble.rating, held=ensemble.correction.held if ensemble.correction else None
        )
        constraints = constraints_of(engine, self.branches, flows)
        rows, place = _rows_by_lead(
            constraints.state, constraints.shared, constraints.loading_percent, len(flows.converged)
        )
        loading = self._sorted_outcomes(constraints, rows, ensemble.fed_in_pu(engine, self.coupling), ensemble)
        ranks = tuple(rank(level, loading.shape[-1]) for level in (0.1, 0.5, 0.9, self.percentile))
        pairs = constraints.state, place, constraints.branch, constraints.contingency, constraints.limit_percent
        (q10, q50, q90, probability), worst_contingency, congested = _figures(
            loading, ranks, *pairs, len(self.branches)
        )
        unsolved = ~np.all(flows.converged, axis=1) | np.any(np.isnan(q10 + q90) & self.branches.studied, axis=1)
        state = judge_all(self.grid, engine, flows, stale=ensemble.stale or ensemble.censored).state
        state[unsolved & (state == GridState.NORMAL)] = GridState.UNKNOWN
        return Outlook(q10, q50, q90, probability, worst_contingency, unsolved, state, constraints[congested])

    def _sorted_outcomes(
        self, constraints: Constraints, rows: Integers, fed_in_pu: Complexes, ensemble: ForecastEnsemble
    ) -> Reals:
        """[leads, rows, outcomes]: equally likely loadings."""
        loading = self.method(constraints.per_source(fed_in_pu, rows), ensemble.joint_errors)
        _add_medians(loading, rows, constraints.loading_percent)
        if ensemble.rating_shortfall is not None:
            leads, limit = np.arange(len(rows))[:, None], constraints.limit_percent[rows]
            added = ensemble.rating_error_percent(leads, constraints.branch[rows], limit, loading.shape[-1])
            loading = loading if added is None else np.maximum(loading + added, 0)
        loading.sort()
        return loading


@kernel
def _rows_by_lead(state: Integers, shared: Integers, loading: Reals, leads: int) -> tuple[Integers, Integers]:
    """The rows as a table [leads, places], so that all leads are worked on at once, and the place of each row.

    Rows of identical parallel branches have one place. The places that a lead does not need hold the first row.
    """
    counts, place, last = np.zeros(leads, np.int64), np.empty(len(state), np.int64), np.full(len(state), NONE)
    for row, lead in enumerate(state):
        before, last[shared[row]] = last[shared[row]], row
        if before != NONE and state[before] == lead and loading[before] == loading[row]:
            place[row] = place[before]
        else:
            place[row], counts[lead] = counts[lead], counts[lead] + 1
    rows = np.zeros((leads, counts.max()), np.int64)
    for row, lead in enumerate(state):
        rows[lead, place[row]] = row
    return rows, place


@kernel
def _add_medians(errors: Reals, rows: Integers, median: Reals) -> None:
    """Past zero, the flow has turned round."""
    for lead in range(rows.shape[0]):
        for place in range(rows.shape[1]):
            outcomes, own = errors[lead, place], median[rows[lead, place]]
            for outcome in range(len(outcomes)):
                outcomes[outcome] = abs(outcomes[outcome] + own)


@kernel
def _figures(
    loading: Reals,
    ranks: tuple[int, ...],
    state: Integers,
    place: Integers,
    branch: Integers,
    contingency: Integers,
    limit_percent: Reals,
    branches: int,
) -> tuple[Reals, Integers, Flags]:
    """Three quantiles and the probability [4, leads, branches], the worst contingency, and which rows are congested.

    `ranks` are those of the three quantiles and of the threshold percentile.
    """
    leads, _, count = loading.shape
    figures, worst_contingency = np.full((4, leads, branches), np.nan), np.full((leads, branches), NONE)
    congested = np.empty(len(state), np.bool_)
    for row in range(len(state) - 1, -1, -1):  # so that a branch's worst contingency comes last
        lead, outcomes, over = state[row], loading[state[row], place[row]], 0
        while over < count and outcomes[count - 1 - over] > limit_percent[row]:
            over += 1
        for figure in range(4):
            value = outcomes[ranks[figure]] if figure < 3 else over / count
            figures[figure, lead, branch[row]] = np.fmax(figures[figure, lead, branch[row]], value)
        worst_contingency[lead, branch[row]] = contingency[row]
        congested[row] = outcomes[ranks[3]] > limit_percent[row] - MARGIN_PERCENT
    return figures, worst_contingency, congested
