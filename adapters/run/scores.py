"""How good a run's forecasts were, from its own tables, for each stored lead."""

from datetime import timedelta
from typing import Any

import numpy as np

from adapters.run.matrices import Matrices
from adapters.run.reader import RunFolder
from adapters.run.schema import DECILE_COLUMNS
from adapters.settings import format_duration
from twin.arrays import Flags, Integers
from twin.forecast.forecaster import DECILES, MEDIAN
from twin.scores.metrics import pinball

HIGH_LOADING_PERCENT = 80  # the quantiles are judged where they matter

Scores = dict[str, Any]


def scores_of(run: RunFolder) -> dict[str, Scores]:
    """Only forecasts whose target lies within the run count. A score is None where there is nothing to score."""
    matrices = Matrices.of(run)
    minutes = (matrices.leads * run.summary["step_minutes"]).tolist()
    return {
        format_duration(timedelta(minutes=lead)): {"lead_minutes": lead} | congestion | wind
        for lead, congestion, wind in zip(minutes, _congestion_scores(matrices), _wind_scores(matrices), strict=True)
    }


def _congestion_scores(matrices: Matrices) -> list[Scores]:
    limit, leads = matrices.branches["n1_limit_percent"].to_numpy(), matrices.leads
    counts = np.zeros((4, 2, len(leads)), int)  # for each score, its numerator and its denominator
    loadings = (matrices.loadings(part, "n1_uncurtailed_percent") for part in matrices.parts)
    for part, loading in enumerate(matrices.at_targets(loadings, np.append(0, leads))):
        outlook = matrices.issued("outlook", part, ["n1_q50_percent", "n1_q90_percent"], leads, np.arange(len(limit)))
        median, upper, outcome = outlook[..., 0], outlook[..., 1], loading[:, 1:]
        inside = _inside(matrices, part)[..., None]
        expected, came, lasted = ((each > limit) & inside for each in (median, outcome, loading[:, :1]))
        high, congested = (median > HIGH_LOADING_PERCENT) & inside, _anywhere(came)
        counts += [
            _dice_terms(_anywhere(expected), congested),
            _dice_terms(expected, came),
            _dice_terms(_anywhere(lasted), congested),
            (_count(high & (outcome > upper + 0.01)), _count(high)),
        ]
    names = ("dice", "dice_by_branch", "dice_persistence", "q90_exceeded")
    return [
        {name: _share(*terms) for name, terms in zip(names, of_lead, strict=True)} | {"q90_cases": of_lead[-1][1]}
        for of_lead in counts.transpose(2, 0, 1).tolist()
    ]


def _wind_scores(matrices: Matrices) -> list[Scores]:
    wind, leads = matrices.wind, matrices.leads
    capacity_mw = matrices.plants["capacity_mw"].to_numpy()[wind]
    sums, cases = np.zeros((len(leads), 3)), np.zeros(len(leads), int)
    shares = (matrices.of_plants(part, "available_mw")[0][:, wind] / capacity_mw for part in matrices.parts)
    for part, outcome in enumerate(matrices.at_targets(shares, leads) if len(wind) else []):
        deciles = matrices.issued("forecasts", part, DECILE_COLUMNS, leads, wind) / capacity_mw[:, None]
        covered = (deciles[..., 0] - 1e-4 <= outcome) & (outcome <= deciles[..., -1] + 1e-4)
        figures = [np.abs(deciles[..., MEDIAN] - outcome), pinball(deciles, DECILES, outcome), covered]
        inside = _inside(matrices, part)
        sums += np.sum(np.mean(figures, axis=3), axis=1, where=inside).T
        cases += inside.sum(axis=0)
    return [
        {name: _share(total, count) for name, total in zip(("nmae", "pinball", "coverage"), totals, strict=True)}
        for totals, count in zip(sums.tolist(), cases.tolist(), strict=True)
    ]


def _inside(matrices: Matrices, part: int) -> Flags:
    """[issues, leads]: whether the target lies within the run."""
    return matrices.steps(part)[:, None] + matrices.leads < matrices.first_step[-1]


def _anywhere(overloaded: Flags) -> Flags:
    return np.max(overloaded, axis=2, keepdims=True)


def _count(cases: Flags) -> Integers:
    """[leads] from [issues, leads, branches]."""
    return np.count_nonzero(cases, axis=(0, 2))


def _dice_terms(forecast: Flags, actual: Flags) -> tuple[Integers, Integers]:
    """2 TP and 2 TP + FP + FN, of the Sørensen-Dice coefficient (Memmel et al. 2021, eq. 8)."""
    return 2 * _count(forecast & actual), _count(forecast) + _count(actual)


def _share(total: float, count: int) -> float | None:
    return total / count if count else None
