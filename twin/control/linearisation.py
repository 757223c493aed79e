"""One lead of the forecast, and the congestion that levels and storage leave in it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from twin.arrays import Complexes, Integers, Reals
from twin.control.congestion import Congestion
from twin.control.fleet import FULL, Fleet, capped_output_mw
from twin.grid.engine import Engine
from twin.risk.constraints import Constraints, constraints_of
from twin.risk.methods import empirical, rank
from twin.risk.outlook import MARGIN_PERCENT, Assessor, ForecastEnsemble

ADVISORY_SAMPLES = 50


@dataclass(frozen=True)
class Linearisation:
    assessor: Assessor
    fleet: Fleet
    storage: Integers  # the injections
    engine: Engine
    fed_in_pu: Complexes  # [sources, nodes]
    ensemble: ForecastEnsemble  # of this lead alone
    _checked: dict[bytes, Congestion] = field(default_factory=dict, init=False)

    @cached_property
    def available_mw(self) -> Reals:
        """[plants, samples]"""
        return self.assessor.coupling.active_mw(self.ensemble.median + self.ensemble.errors[0], self.fleet.injection).T

    def in_ac(self, level: Reals, storage_mw: Reals) -> Congestion:
        key = level.tobytes() + storage_mw.tobytes()
        if key not in self._checked:
            power_mva = self.fleet.capped(self.assessor.coupling.power_mva(self.ensemble.median[0]), level)
            power_mva[self.storage] += storage_mw
            flows = self.engine.solve(power_mva[None], rating=self.ensemble.rating)
            congestion = self._congestion(constraints_of(self.engine, self.assessor.branches, flows), level)
            self._checked[key] = replace(congestion, diverged=int((~flows.converged).sum()))
        return self._checked[key]

    def roughly(self, constraints: Constraints) -> Congestion:
        """Before curtailment, from the outlook's constraints and fewer samples."""
        errors = self.ensemble.errors[:, :: max(self.ensemble.errors.shape[1] // ADVISORY_SAMPLES, 1)]
        lead = replace(self, ensemble=replace(self.ensemble, errors=errors))
        return lead._congestion(constraints, np.full(len(self.fleet), FULL))

    def _congestion(self, constraints: Constraints, level: Reals) -> Congestion:
        """`constraints` hold at the median under `level`. A cap also cuts off the errors above it."""
        assessor, fleet, ensemble, capped = self.assessor, self.fleet, self.ensemble, level < FULL
        per_injection = constraints.per_mw(self.engine)
        per_mw = per_injection[:, fleet.injection].astype(float)
        output_mw = capped_output_mw(self.available_mw, fleet.capacity_mw[:, None], level[:, None])
        median_mw = capped_output_mw(
            assessor.coupling.active_mw(ensemble.median[0], fleet.injection), fleet.capacity_mw, level
        )
        # Each capped plant leaves its source, and becomes an error of its own.
        weight_mw = assessor.coupling.weight_mva.real[:, fleet.injection[capped]]
        per_source = constraints.per_source(self.fed_in_pu) - per_mw[:, capped] @ weight_mw.T
        sensitivity = np.hstack([per_source, per_mw[:, capped]])
        errors = np.hstack([ensemble.errors[0], output_mw[capped].T - median_mw[capped]])
        loading_error = empirical(sensitivity, errors)
        if assessor.method is not empirical:  # The samples say what a step changes; the method, where to start from.
            own, sampled = (np.sort(table, axis=1) for table in (assessor.method(sensitivity, errors), loading_error))
            at_own, at_sampled = (rank(assessor.percentile, table.shape[1]) for table in (own, sampled))
            loading_error += (own[:, at_own] - sampled[:, at_sampled])[:, None]
        by_rating = ensemble.rating_error_percent(0, constraints.branch, constraints.limit_percent, len(errors))
        loading_error += 0.0 if by_rating is None else by_rating
        rating = 1 if ensemble.rating is None else ensemble.rating[0]
        return Congestion(
            branch=constraints.branch,
            contingency=constraints.contingency,
            transmission=assessor.branches.transmission[constraints.branch],
            rating_mva=(self.engine.rating_mva * rating)[constraints.branch],
            limit_percent=constraints.limit_percent - MARGIN_PERCENT,
            loading_percent=constraints.loading_percent[:, None] + loading_error,
            sensitivity=per_mw,
            per_storage_mw=per_injection[:, self.storage].astype(float),
            output_mw=output_mw,
            percentile=assessor.percentile,
        )
