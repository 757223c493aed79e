"""From the forecast of the feeds to one that starts from the measured state."""

from dataclasses import replace

import numpy as np

from sim.components import Components
from sim.estimation import StepEstimate
from sim.results import ForecastBundle
from sim.scanning import possible_levels
from sim.series import InputSeries
from sim.state import TwinState
from twin.arrays import Flags, Reals, read_only
from twin.control.fleet import FULL
from twin.estimate.correction import Correction
from twin.grid.network import HeldValues
from twin.risk.ensemble import ForecastEnsemble

STORAGE_WITHIN = 0.05  # of a unit's rating: how closely it holds an order


def corrected(
    components: Components, series: InputSeries, state: TwinState, bundle: ForecastBundle, estimate: StepEstimate | None
) -> ForecastBundle:
    if not (estimate or components.live):
        return bundle
    row, ensemble = series.row(bundle.observation.step), bundle.ensemble
    if components.drill.foreseen and not series.telemetry:
        ahead = series.transit and series.transit[row + 1 : row + 1 + len(ensemble.median)]
        return read_only(replace(bundle, ensemble=replace(ensemble, correction=ahead), estimate=estimate))
    if estimate and (estimation := components.forecasting.estimation):
        issued = None if ensemble.errors_made_s is None else ensemble.errors_made_s // components.step_s
        correction = estimation.forecast(estimate, len(ensemble.median), issued)
        ensemble = replace(ensemble, correction=correction, stale=ensemble.stale or not estimate.findings.sound)
    if components.live and len(components.system.storage):
        ensemble = _with_storage_as_metered(components, series, state, ensemble)
    censored = bundle.censored | _maybe_capped(components, series, state, estimate, row)
    ensemble = replace(ensemble, censored=ensemble.censored or bool(censored.any()))
    return read_only(replace(bundle, ensemble=ensemble, estimate=estimate, censored=censored))


def storage_astray(components: Components, series: InputSeries, state: TwinState) -> Flags:
    """[units], live: its power is not what is ordered."""
    return np.abs(_beyond_order_mw(series, state)) > STORAGE_WITHIN * components.system.storage.charge_mw


def _beyond_order_mw(series: InputSeries, state: TwinState) -> Reals:
    return np.asarray(series.operation.storage_mw[series.row(state.step)] - state.orders.in_force.storage_mw)


def _with_storage_as_metered(
    components: Components, series: InputSeries, state: TwinState, ensemble: ForecastEnsemble
) -> ForecastEnsemble:
    """What a unit does beyond its order is expected to last. If it ignores an order, nothing tells what it will do."""
    system, network = components.system, components.system.topologies.intact.network
    correction = ensemble.correction or Correction.of(network, HeldValues.as_saved(network, len(ensemble.median)))
    offset_mva = correction.offset_mva.copy()
    offset_mva[system.storage.injection] += _beyond_order_mw(series, state)
    ignores = storage_astray(components, series, state) & (state.orders.in_force.storage_mw != 0)
    return replace(
        ensemble, correction=replace(correction, offset_mva=offset_mva), stale=ensemble.stale or ignores.any()
    )


def _maybe_capped(
    components: Components, series: InputSeries, state: TwinState, estimate: StepEstimate | None, row: int
) -> Flags:
    """[plants]: under a set-point, and with no series or only a share of a metered one, which has the cap in it."""
    kinds, plants = components.kinds, components.system.fleet.injection
    untold = ~(kinds.has_own_series | kinds.has_derived_series)[plants]
    seen_free = estimate.findings.observed[plants] & ~estimate.capped if estimate else np.zeros(len(plants), bool)
    return np.asarray(untold & ~seen_free & (possible_levels(components, series, state, row) < FULL))
