"""From step records to the rows of the state estimate's tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from sim.record import Record
from twin.arrays import Integers, Texts
from twin.estimate.bad_data import MeterFault
from twin.estimate.estimator import Estimator
from twin.estimate.findings import StateEstimate

ESTIMATE_TABLES = ("estimates", "residuals", "boundary")
_FAULTS = np.array([each.name.lower() if each else None for each in MeterFault], object)


@dataclass(frozen=True)
class EstimateTabulator:
    estimator: Estimator
    step_s: int

    def columns(self, records: Sequence[Record]) -> dict[str, dict[str, Any]]:
        """By table."""
        steps = [(round(record.time.timestamp()), record.estimate) for record in records if record.estimate]
        found = [each.new for _, each in steps if each.new]
        times_us, ages = (
            np.array([(now_s * 10**6, each.age) for now_s, each in steps if each.new], np.int64).reshape(-1, 2).T
        )
        names, findings = self.estimator.grid.branches.name, [each.findings for _, each in steps]
        read = [
            ~np.isnan(each.new.measured) if each.new else np.zeros(len(self.estimator.meters), bool)
            for _, each in steps
        ]
        estimates = {
            "time": [now_s * 10**6 for now_s, _ in steps],
            "status": [each.status.value for each in findings],
            "cause": [each.cause or None for each in findings],
            "readings": [each.sum() for each in read],
            "rejected": [np.count_nonzero(each.fault[present]) for each, present in zip(findings, read, strict=True)],
            "breaker": [names[each.breaker] if each.contradicts_breaker else None for each in findings],
        }
        if not found:
            return {"estimates": estimates}
        return {
            "estimates": estimates,
            "residuals": self._residuals(times_us, ages, found),
            "boundary": self._boundary(times_us, found),
        }

    def _residuals(self, times: Integers, ages: Integers, found: list[StateEstimate]) -> dict[str, Any]:
        meters = self.estimator.meters
        figures = {
            name: np.array([getattr(each, name) for each in found]) for name in ("measured", "estimated", "sigma")
        }
        scan, meter = read = np.nonzero(~np.isnan(figures["measured"]))
        fault = np.array([each.findings.fault for each in found])[read]
        return {
            "time": times[scan],
            "read_at": (times - ages * self.step_s * 10**6)[scan],
            "index": meters.index[meter],
            **{name: _taken(getattr(meters, name), meter) for name in ("element", "name", "quantity")},
            "side": _taken(np.where(meters.side == "", None, meters.side), meter),  # type: ignore[call-overload]
            **{name: values[read] for name, values in figures.items()},
            "rejected": fault != MeterFault.NONE,
            "fault": _taken(_FAULTS, fault),
        }

    def _boundary(self, times: Integers, found: list[StateEstimate]) -> dict[str, Any]:
        voltage_pu, infeeds = np.array([each.slack_voltage_pu for each in found]), self.estimator.grid.infeeds
        scan, slack = known = np.nonzero(np.abs(voltage_pu) > 0)
        rows = {name: getattr(infeeds, name)[self.estimator.slacks[slack]] for name in ("element", "index", "name")}
        return rows | {
            "time": times[scan],
            "vm_pu": np.abs(voltage_pu[known]),
            "va_degree": np.angle(voltage_pu[known], deg=True),
        }


def _taken(texts: Texts, positions: Integers) -> pa.Array:
    return pa.array(texts, pa.string()).take(positions)
