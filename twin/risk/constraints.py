"""The pairs of branch and contingency that are worth a closer look, with their sensitivities."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from twin.arrays import Complexes, Flags, Integers, Reals
from twin.compiled import inner_kernel, kernel
from twin.grid.elements import Branches
from twin.grid.engine import Engine, Flows
from twin.grid.verdict import TIE_PERCENT

CONTINGENCIES_PER_BRANCH = 3
WATCHED_FROM = 0.6  # of its limit; a branch below that is looked at under its worst contingency alone
ALIKE_PERCENT = 0.01  # contingencies that load a branch this much alike, as twin circuits do, count once
# Sensitivities move slowly with the operating point. Among this many neighbouring states, a pair whose loading stays in
# one band of this width takes those of the first.
SHARED_STATES, SHARED_PERCENT = 8, 10

_BY_ROW = ("state", "branch", "contingency", "loading_percent", "limit_percent")


@dataclass(frozen=True)
class Constraints:
    """[constraints] each, ordered by state, then branch, then falling loading."""

    state: Integers
    branch: Integers
    contingency: Integers
    loading_percent: Reals
    limit_percent: Reals
    shared: Integers  # its row in `distinct`
    distinct: Complexes  # [sensitivities, columns], as from `Engine.sensitivities`

    def __getitem__(self, rows: Flags) -> "Constraints":
        used, shared = np.unique(self.shared[rows], return_inverse=True)
        return replace(
            self, **{name: vars(self)[name][rows] for name in _BY_ROW}, shared=shared, distinct=self.distinct[used]
        )

    @classmethod
    def joined(cls, pieces: Sequence["Constraints"], first_states: Sequence[int]) -> "Constraints":
        first_rows = np.cumsum([0, *(len(piece.distinct) for piece in pieces)])
        shifted = [
            vars(piece) | {"state": piece.state + state, "shared": piece.shared + row}
            for piece, state, row in zip(pieces, first_states, first_rows, strict=False)
        ]
        columns: dict[str, Any] = {name: np.concatenate([piece[name] for piece in shifted]) for name in shifted[0]}
        return cls(**columns)

    def per_mw(self, engine: Engine) -> Reals:
        """[constraints, injections]: points of loading per MW."""
        return engine.per_injection(self.distinct).real[self.shared]

    def per_source(self, fed_in_pu: Complexes, rows: Integers | slice = slice(None)) -> Reals:
        """[rows, sources]: points of loading per unit of each source, given what it feeds in in each column."""
        return (self.distinct.view(np.float32) @ fed_in_pu.astype(np.complex64).view(np.float32).T)[self.shared[rows]]


def constraints_of(engine: Engine, branches: Branches, flows: Flows) -> Constraints:
    limits = branches.limit_percent, branches.n1_limit_percent
    (state, branch, case, contingency), loading, limit = _worst_cases(
        flows.loading_percent, flows.converged, engine.cases.contingency, branches.studied, *limits
    )
    own, shared = _sharing(state, engine.merged.branch, engine.merged.case, branch, case, loading, flows.rating)
    return Constraints(state, branch, contingency, loading, limit, shared, engine.sensitivities(flows, *own))


@kernel
def _worst_cases(
    loading: Reals, converged: Flags, contingencies: Integers, studied: Flags, base_limit: Reals, n1_limit: Reals
) -> tuple[Integers, Reals, Reals]:
    """State, branch, case, contingency [4, rows]; loading; limit. The base case is added if its limit is lower."""
    states, _, branches = loading.shape
    found, count = np.empty((states * branches * (CONTINGENCIES_PER_BRANCH + 1), 3), np.int64), 0
    highest, worst = np.empty(branches), np.empty(branches, np.int64)
    for state in range(states):
        _worst_of_each(loading[state], converged[state], highest, worst)
        for branch in range(branches):
            if not studied[branch] or worst[branch] < 0:
                continue
            case, has_base, watched_from = worst[branch], False, WATCHED_FROM * base_limit[branch]
            for _ in range(CONTINGENCIES_PER_BRANCH):
                found[count, 0], found[count, 1], found[count, 2] = state, branch, case
                count, has_base = count + 1, has_base or case == 0
                if loading[state, case, branch] < watched_from:
                    break
                case = _next_worst(loading[state, :, branch], converged[state], case)
                if case < 0 or loading[state, case, branch] < watched_from:
                    break
            if n1_limit[branch] > base_limit[branch] and not has_base and converged[state, 0]:
                found[count, 0], found[count, 1], found[count, 2] = state, branch, 0
                count += 1
    rows, loadings, limits = np.empty((4, count), np.int64), np.empty(count, np.float32), np.empty(count)
    for row in range(count):
        state, branch, case = found[row, 0], found[row, 1], found[row, 2]
        rows[0, row], rows[1, row], rows[2, row], rows[3, row] = state, branch, case, contingencies[case]
        loadings[row], limits[row] = loading[state, case, branch], n1_limit[branch] if case else base_limit[branch]
    return rows, loadings, limits


@inner_kernel
def _worst_of_each(loading: Reals, converged: Flags, highest: Reals, worst: Integers) -> None:
    """Fill in each branch's highest loading and its case, or -1. Without a jump, the inner loop is SIMD."""
    for branch in range(len(worst)):
        highest[branch], worst[branch] = -1.0, -1
    for case in range(len(loading)):
        if converged[case]:
            for branch in range(len(worst)):
                higher = highest[branch] + TIE_PERCENT < loading[case, branch]
                highest[branch] = np.float64(loading[case, branch]) if higher else highest[branch]
                worst[branch] = case if higher else worst[branch]


@inner_kernel
def _next_worst(loading: Reals, converged: Flags, after: int) -> int:
    worst, highest, ceiling = -1, -1.0, loading[after] - ALIKE_PERCENT
    for case in range(len(loading)):
        if highest + TIE_PERCENT < loading[case] < ceiling and converged[case]:
            worst, highest = case, loading[case]
    return worst


@kernel
def _sharing(
    state: Integers,
    merged_branch: Integers,
    merged_case: Integers,
    branch: Integers,
    case: Integers,
    loading: Reals,
    rating: Reals | None,
) -> tuple[Integers, Integers]:
    """State, case and branch [3, sensitivities] of those to compute, and which of them each row takes.

    Identical parallel branches share theirs, unless each has a rating of its own.
    """
    own, shared, count = np.empty((3, len(state)), np.int64), np.empty(len(state), np.int64), 0
    newest, older, bands = np.full(len(merged_branch), -1), np.empty(len(state), np.int64), np.empty_like(state)
    for row in range(len(state)):
        if row and state[row] // SHARED_STATES != state[row - 1] // SHARED_STATES:
            newest[:] = -1
        line = merged_branch[branch[row]] if rating is None else branch[row]
        band, found = int(loading[row] / np.float32(SHARED_PERCENT)), newest[line]
        while found >= 0 and (bands[found] != band or merged_case[own[1, found]] != merged_case[case[row]]):
            found = older[found]
        if found < 0:
            own[0, count], own[1, count], own[2, count] = state[row], case[row], branch[row]
            bands[count], older[count], newest[line] = band, newest[line], count
            found, count = count, count + 1
        shared[row] = found
    return own[:, :count], shared
