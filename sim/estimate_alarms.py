"""What a state estimate has found wrong, in the words of an operator's log."""

from collections.abc import Container, Iterator

import numpy as np

from sim.components import Components
from sim.estimation import StepEstimate
from sim.record import Alarm, Event
from twin.estimate.bad_data import MeterFault
from twin.estimate.findings import EstimateStatus
from twin.grid.elements import some_of
from twin.grid.network import NONE

MOST_NAMED = 10  # meters in one step; if more are rejected, they share an entry

_FAULT_WORDS = {
    MeterFault.OUTLIER: "does not fit the others",
    MeterFault.REVERSED: "seems to be reversed",
    MeterFault.SCALED: "seems to be off by a power of ten",
    MeterFault.FROZEN: "is frozen",
}


def estimate_alarms(components: Components, estimate: StepEstimate) -> Iterator[Alarm]:
    grid, findings = components.system.grid, estimate.findings
    not_secure = "The grid is not known to be secure."
    if findings.contradicts_breaker:
        message = f"{findings.cause[0].upper()}{findings.cause[1:]}. Its position is left as it is. {not_secure}"
        yield (
            f"breaker {findings.breaker}",
            Event("breaker_contradicted", message, branch=grid.branches.name[findings.breaker]),
        )
    elif not findings.sound:
        what = "has failed" if findings.status == EstimateStatus.FAILED else "is doubtful"
        yield (
            f"estimate {findings.status}",
            Event("estimate_failed", f"The state estimate {what}: {findings.cause}. {not_secure}"),
        )
    yield from _bad_meters(components, estimate)
    for injection in np.flatnonzero(findings.overruled & components.kinds.has_series):
        name = grid.injections.name[injection]
        found = f": they show {estimate.new.power_mva.real[injection]:.1f} MW" if estimate.new else ""
        yield f"overruled {injection}", Event("feed_contradicted", f"The meters overrule the series of {name}{found}.")
    if findings.unobserved.any():
        names = some_of(
            grid.infeeds.name[components.system.topologies.intact.network.infeeds.slack][findings.unobserved]
        )
        message = f"The meters do not tell the voltage or the angle at {names}, so a transit flow may go unseen."
        yield "unobserved", Event("unobserved", message)


def estimate_recoveries(components: Components, estimate: StepEstimate, alarms: Container[str]) -> Iterator[Event]:
    """`alarms` are the keys of those that stood at the last step."""
    if not (estimate.new and estimate.findings.sound and (estimation := components.forecasting.estimation)):
        return
    if any(f"estimate {status}" in alarms for status in EstimateStatus):
        yield Event("meter_recovered", "The state estimate is sound again.")
    for meter in np.flatnonzero(estimate.findings.fault == MeterFault.NONE).tolist():
        if f"meter {meter}" in alarms:
            yield Event("meter_recovered", f"The meter for {estimation.estimator.meters.label[meter]} fits again.")


def _bad_meters(components: Components, estimate: StepEstimate) -> Iterator[Alarm]:
    bad, new = np.flatnonzero(estimate.findings.fault), estimate.new
    if not (len(bad) and (estimation := components.forecasting.estimation)):
        return
    meters = estimation.estimator.meters
    if len(bad) > MOST_NAMED:
        yield "meters", Event("bad_meter", f"These meters are rejected: {some_of(meters.label[bad])}.")
        return
    for meter in bad.tolist():
        message = (
            f"The meter for {meters.label[meter]} {_FAULT_WORDS[estimate.findings.fault[meter]]}, and is rejected."
        )
        if new and np.isfinite(new.measured[meter] + new.estimated[meter]):
            message += f" It reads {new.measured[meter]:.4g}, and the estimate is {new.estimated[meter]:.4g}."
        branch = None if meters.branch[meter] == NONE else components.system.grid.branches.name[meters.branch[meter]]
        yield f"meter {meter}", Event("bad_meter", message, branch=branch)
