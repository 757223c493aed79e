"""A breaker position that the flows contradict.

A branch that is open though reported closed, or the reverse, is an error of its admittance. The branches for which such
an error has the largest normalised residual are fitted again in the other position, and one is named if that is
better than blaming meters and feeds.
"""

from functools import reduce

import numpy as np

from twin.arrays import Integers
from twin.estimate.bad_data import MeterFault, without_reading
from twin.estimate.least_squares import EstimationProblem, Fit, fitted
from twin.grid.network import NONE
from twin.grid.topologies import Circuits, Topologies

CLEARLY_BETTER, A_LITTLE_BETTER = 25.0, 4.0  # in the sum of squares: five and two standard deviations
ALIKE_WITHIN = 1.0
RIVAL_FROM = 0.8  # of the largest normalised residual of a meter
MOST_TRIED = 4  # of each kind of candidate
LEAST_SHARE = 0.5  # of a circuit's admittance: a smaller error is one of its parameters


def contradicted(
    problem: EstimationProblem, topologies: Topologies, out: Circuits, fit: Fit | None, last: int
) -> tuple[int, Fit] | None:
    """The branch, and the fit with it in the other position. `fit` is that for the circuits that are reported `out`.

    The branch that was named `last` is tried again, and so are the open ones if they are few.
    """
    if fit and fit.screening.cost < CLEARLY_BETTER and not fit.screening.blames_any:
        return None
    candidates = [*_by_own_meters(problem, out, fit), *(_by_residuals(problem, topologies, out, fit) if fit else ())]
    if not fit or fit.screening.blames_any:
        candidates += [*(out if len(set(out)) <= MOST_TRIED else ()), *{last} - {NONE}]
    others = {int(each): fitted(problem, topologies.without(toggled(out, each))) for each in dict.fromkeys(candidates)}
    better = [(branch, other) for branch, other in others.items() if other and _is_better(other, fit)]
    least_cost = min((other.screening.cost for _, other in better), default=np.inf)
    alike = (each for each in better if each[1].screening.cost < least_cost + ALIKE_WITHIN)
    return min(alike, key=lambda each: each[0], default=None)  # so a line, rather than one switch of it or another


def _is_better(other: Fit, fit: Fit | None) -> bool:
    """Clearly, or by a little if it spares a meter or a feed the blame and changes the flows in the mesh."""
    if other.screening.too_many or not fit:
        return not other.screening.too_many
    dead, dead_before = (each.estimated.case.engine.cases.dead[0] for each in (other, fit))
    spares = fit.screening.blames_any and not other.screening.blames_any and (dead == dead_before).all()
    return other.screening.cost < fit.screening.cost - (A_LITTLE_BETTER if spares else CLEARLY_BETTER)


def toggled(out: Circuits, branch: int) -> Circuits:
    return tuple(each for each in out if each != branch) if branch in out else tuple(sorted((*out, branch)))


def _by_own_meters(problem: EstimationProblem, out: Circuits, fit: Fit | None) -> Integers:
    """Open branches with a flow, and closed ones without the flow that was expected."""
    used = problem.used[problem.meters.is_flow[problem.used]]
    branch, size = problem.meters.branch[used], np.abs(problem.readings[used]) / problem.sigma[used]
    missing = np.abs(fit.expected[used]) / problem.sigma[used] - size if fit else 2 * problem.threshold - size
    score = np.where(np.isin(branch, out), size, np.where(size < problem.threshold, missing, 0))
    if fit and not (fit.screening.rejected or fit.screening.freed):
        return branch[:0]
    order = np.argsort(-score)[:MOST_TRIED]
    return branch[order[score[order] > problem.threshold]]


def _by_residuals(problem: EstimationProblem, topologies: Topologies, out: Circuits, fit: Fit) -> Integers:
    screening, intact = fit.screening, topologies.intact.network
    links = np.flatnonzero(intact.link_branch != NONE)
    branch = intact.link_branch[links]
    circuit_pu = (
        intact.admittance_pu[links] * (np.where(np.isin(branch, out), 1, -1) / intact.circuits[branch])[:, None, None]
    )
    patterns = fit.linearised.by_admittance(links, circuit_pu)[problem.used] / problem.sigma[problem.used, None]
    explained = np.array(screening.rejected, int)[screening.faults() != MeterFault.OUTLIER]
    weight = reduce(without_reading, explained, screening.first_weight)
    score, share = screening.of_patterns(weight, patterns)
    likely = score > max(problem.threshold, RIVAL_FROM * screening.of_meters(weight).max())
    likely &= (share > LEAST_SHARE) | np.isin(branch, out)
    order = np.argsort(-score * likely)[:MOST_TRIED]
    return branch[order[likely[order]]]
