"""What the control room is told of the grid: as it was recorded, or by meters in the grid simulator."""

import numpy as np

from sim.components import Components
from sim.drill import circuits_of
from sim.estimation import Estimation, GridReport
from sim.orders import OrderKind, OrderQueue, OrderStatus
from sim.realisation import followed_decision, true_conditions
from sim.series import InputSeries
from sim.state import TwinState
from sim.switchgear import Switchgear
from sim.telemetry import Telemetry
from twin.arrays import Reals
from twin.control.evaluate import evaluate
from twin.control.fleet import FULL
from twin.estimate.estimator import Scan
from twin.estimate.meters import Measured
from twin.grid.base_case import base_case


def recorded_report(
    components: Components, series: InputSeries, telemetry: Telemetry, step: int, state: TwinState | None
) -> GridReport:
    """Only a live twin needs its `state`: in a replay, nothing that is decided changes what was recorded."""
    scanned, switchgear, operation = step - telemetry.delay, series.switchgear, series.operation
    row, events = max(series.row(scanned), 0), circuits_of(components.drill.outages_at(scanned))
    if components.live:
        scan = Scan(telemetry.readings[row], circuits_of(switchgear.outages(scanned)) + events)
        scan = _with_switching(scan, state.orders, switchgear) if state else scan
    else:
        known = switchgear.outages(scanned, reported_by=step)
        scan = Scan(telemetry.readings[row], circuits_of(known), stated_out=events)
    due = telemetry.age(row) > telemetry.usual_gap
    return GridReport(scan, telemetry.delay, due, operation.at(row), possible_levels(components, series, state, row))


def possible_levels(components: Components, series: InputSeries, state: TwinState | None, row: int) -> Reals:
    """[plants]: the set-points that may have been in force in the real grid."""
    if series.operation.level_percent is not None:
        return np.asarray(series.operation.level_percent[row])
    if components.live and state:
        return state.orders.in_force.level_percent
    return np.full(len(components.system.fleet), FULL)


def _with_switching(scan: Scan, orders: OrderQueue, switchgear: Switchgear) -> Scan:
    """The operator's word is a fact where no feed tells, and otherwise a claim that the flows may bear out."""
    entered = tuple(each for each in orders.in_force.switched_off if each not in switchgear.reported)
    disputed = (each for each in orders.awaited if each.status == OrderStatus.NOT_FOLLOWED)
    stated = tuple(each.position for each in disputed if each.kind == OrderKind.SWITCH_OFF)
    return Scan(scan.readings, scan.circuits_out + entered, stated)


def simulated_report(
    components: Components, series: InputSeries, estimation: Estimation, state: TwinState
) -> GridReport:
    """Each reading has the noise that the estimator expects of it."""
    estimator, followed = estimation.estimator, followed_decision(components, state)
    truth, meters = evaluate(components.system, true_conditions(series, state), followed), estimator.meters
    case = base_case(estimator.topologies.without(truth.engine.circuits_out), truth.power_mva, truth.held)
    readings = Measured(meters, case).values if case else np.full(len(meters), np.nan)
    noise = np.random.default_rng([components.drill.seed, state.step % 2**32]).standard_normal(len(meters))
    readings += noise * meters.sigma(readings, estimator.accuracy) * ~meters.is_tap
    scan = Scan(readings, state.known_outages + followed.switched_off)
    return GridReport(scan, 0, True, followed, followed.level_percent)
