"""What the control room is told of the grid: as it was recorded, or by meters in the grid simulator."""

import numpy as np

from sim.components import Components
from sim.drill import circuits_of
from sim.estimation import Estimation, GridReport
from sim.orders import OrderKind, OrderStatus
from sim.realisation import followed_decision, true_conditions
from sim.series import InputSeries
from sim.state import TwinState
from sim.telemetry import Telemetry
from twin.control.evaluate import evaluate
from twin.estimate.estimator import Scan
from twin.estimate.meters import Measured
from twin.grid.base_case import base_case


def recorded_report(
    components: Components, series: InputSeries, telemetry: Telemetry, step: int, state: TwinState | None
) -> GridReport:
    """Only a live twin needs its `state`: in a replay, nothing that is decided changes what was recorded."""
    step -= telemetry.delay
    row, operation = max(series.row(step), 0), series.operation
    operated, out = operation.at(row), circuits_of(series.switchgear.outages(step))
    stated, level = circuits_of(components.drill.outages_at(step)), operated.level_percent
    if components.live:
        out, stated = out + stated, ()
    if components.live and state:
        in_force, reported = state.orders.in_force, series.switchgear.reported
        out += tuple(each for each in in_force.switched_off if each not in reported)
        disputed = (each for each in state.orders.awaited if each.status == OrderStatus.NOT_FOLLOWED)
        stated, level = (
            tuple(each.position for each in disputed if each.kind == OrderKind.SWITCH_OFF),
            in_force.level_percent,
        )
    level = level if operation.level_percent is None else operation.level_percent[row]
    scan = Scan(telemetry.readings[row], out, stated)
    return GridReport(scan, telemetry.delay, telemetry.age(row) > telemetry.usual_gap, operated, level)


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
