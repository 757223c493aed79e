"""The weighted least squares fit for one topology, by the method of Gauss and Newton.

Each iterate is a solved power flow, so Kirchhoff's laws hold exactly, also at a bus without injection or a coupler.
"""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Flags, Integers, Reals
from twin.estimate.bad_data import Screening, weight_of
from twin.estimate.meters import Measured, Meters
from twin.estimate.pseudo import PseudoMeasurements
from twin.grid.base_case import base_case
from twin.grid.engine import Engine

MOST_ITERATIONS = 15
LINEAR_WITHIN = 0.1  # standard deviations: the fit has converged once the readings moved as the linearisation said
RELINEARISE_FROM = 2.0  # standard deviations, likewise: below that, the next iteration keeps the Jacobian
# A current near zero has a kink. So later iterations take half steps, and each asks for less by this factor.
UNDAMPED, RELAXING = 4, 1.3


@dataclass(frozen=True)
class EstimationProblem:
    meters: Meters
    readings: Reals  # [meters]
    sigma: Reals  # [meters]
    used: Integers  # the meters that have a reading, and are not known to be wrong
    suspect: Flags  # [meters]: rejected at the last step
    pseudo: PseudoMeasurements
    threshold: float  # for a normalised residual


@dataclass(frozen=True)
class Fit:
    deviation: Reals  # [unknowns]
    estimated: Measured
    expected: Reals  # [meters]: by the pseudo-measurements alone
    linearised: Measured  # where `screening` was made
    screening: Screening  # of the used readings


def fitted(problem: EstimationProblem, engine: Engine) -> Fit | None:
    """None if it does not converge. Each iteration looks for bad data afresh, so the last alone decides."""
    pseudo, used = problem.pseudo, problem.used
    readings, sigma, deviation = problem.readings[used], problem.sigma[used], np.zeros(len(pseudo))
    if not (first := _measured(problem, engine, deviation)):
        return None
    here, nonlinear, dead = first, np.inf, _dead(problem, first)
    for iteration in range(MOST_ITERATIONS):
        if nonlinear > RELINEARISE_FROM or iteration > 1:
            linearised, jacobian = here, pseudo.jacobian(here)[used] / sigma[:, None]
            weight = weight_of(jacobian)
        residual = (readings - here.values[used]) / sigma + jacobian @ deviation
        screening = Screening(
            jacobian, weight, residual, readings / sigma, problem.suspect[used], pseudo.possible, problem.threshold
        ).run(dead)
        step, late = screening.deviation - deviation, max(iteration + 1 - UNDAMPED, 0)
        for share in (0.5 if late else 1.0, 0.25, 0.05):
            if there := _measured(problem, engine, deviation + share * step):
                break
        else:
            return None
        deviation = deviation + share * step
        unforeseen = np.abs((there.values - here.values)[used] / sigma - jacobian @ step)
        unforeseen[screening.rejected] = 0
        if (nonlinear := unforeseen.max()) < LINEAR_WITHIN * RELAXING**late:
            return Fit(deviation, there, first.values, linearised, screening)
        here = there
    return None


def _dead(problem: EstimationProblem, expected: Measured) -> Integers:
    """Among the used readings: exactly zero on a closed branch within a mesh, where a flow was expected."""
    used, meters = problem.used, problem.meters
    unexpected = np.abs(expected.values[used]) > problem.threshold * problem.sigma[used]
    zeros = np.flatnonzero((problem.readings[used] == 0) & meters.is_flow[used] & unexpected)
    return np.array([each for each in zeros if expected.case.engine.is_meshed(meters.branch[used[each]])], int)


def _measured(problem: EstimationProblem, engine: Engine, deviation: Reals) -> Measured | None:
    case = base_case(engine, *problem.pseudo.at(deviation)) if np.isfinite(deviation).all() else None
    return Measured(problem.meters, case) if case else None
