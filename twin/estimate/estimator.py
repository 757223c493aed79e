"""One state estimate, and whether a verdict may rest on it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from twin.arrays import Complexes, Flags, Integers, Reals
from twin.estimate.bad_data import MOST_WIDENING, MeterFault
from twin.estimate.breakers import contradicted
from twin.estimate.findings import EstimateFindings, EstimateStatus, StateEstimate
from twin.estimate.least_squares import EstimationProblem, Fit, fitted
from twin.estimate.meters import Meters
from twin.estimate.pseudo import InjectionKinds, PseudoMeasurements, shift_sigma
from twin.grid.base_case import base_case
from twin.grid.elements import Grid, some_of
from twin.grid.network import HeldValues, Network
from twin.grid.topologies import Circuits, Topologies

METERED_TAP_SIGMA, REGULATING_TAP_SIGMA = 5.0, 1.5  # steps
STILL_WITHIN = 0.02  # standard deviations: a repeated reading this near its estimate is of a flow that does not change
MATTERS = 0.05  # of full scale
OBSERVED_WITHIN = 0.2  # of its pseudo-measurement's standard deviation; half that for an angle


@dataclass(frozen=True)
class Scan:
    """What is reported of the grid at one moment."""

    readings: Reals  # [meters], NaN for none
    circuits_out: Circuits
    stated_out: Circuits = ()  # by the user, against the report: believed if the flows agree


@dataclass(frozen=True)
class Estimator:
    grid: Grid
    topologies: Topologies  # without contingencies
    meters: Meters
    accuracy: float  # the standard deviation of a reading, as a share of it
    threshold: float  # for a normalised residual

    @property
    def slacks(self) -> Integers:
        """Among the infeeds."""
        return np.flatnonzero(self._network.infeeds.slack)

    def pseudo_measurements(
        self, scan: Scan, kinds: InjectionKinds, power_mva: Complexes, source_sigma_mva: Complexes, held: HeldValues
    ) -> PseudoMeasurements:
        """A regulating tap without a meter is expected where it would have gone from its position in `held`."""
        metered, tap_pos = np.bincount(self.meters.taps.position, minlength=len(held.tap_pos)) > 0, held.tap_pos
        if not metered.all():
            start = held._replace(tap_pos=np.where(self._network.taps.continuous, tap_pos, tap_pos.round()))
            regulated = base_case(self.topologies.without(scan.circuits_out), power_mva, start)
            tap_pos = np.where(metered, tap_pos, regulated.tap_pos) if regulated else tap_pos
        return PseudoMeasurements(
            *(power_mva, held._replace(tap_pos=tap_pos), kinds.sigma_mva(power_mva), source_sigma_mva),
            *(self._shift_sigma, np.where(metered, METERED_TAP_SIGMA, REGULATING_TAP_SIGMA), kinds),
        )

    def estimate(self, scan: Scan, pseudo: PseudoMeasurements, repeating: Flags, last_fault: Integers) -> StateEstimate:
        """The meters that are `repeating` may be frozen."""
        readings, out = scan.readings, scan.circuits_out
        conditions = [np.isnan(readings), self._impossible(readings), repeating]
        fault = np.select(conditions, [last_fault, MeterFault.OUTLIER, MeterFault.FROZEN])
        used, sigma = np.flatnonzero(~np.any(conditions, axis=0)), self.meters.sigma(readings, self.accuracy)
        problem = EstimationProblem(self.meters, readings, sigma, used, last_fault > 0, pseudo, self.threshold)
        if not len(used):
            return self._failed(problem, fault, "no reading is usable")
        fit = fitted(problem, self.topologies.without(out))
        if not (found := contradicted(problem, self.topologies, out, fit)):
            return self._of_fit(problem, fault, fit) if fit else self._failed(problem, fault, "it does not converge")
        branch, other = found
        estimate = self._of_fit(problem, fault, other)
        if branch in scan.stated_out and branch not in out:
            return replace(estimate, findings=replace(estimate.findings, breaker=branch))
        taken, seen = ("open", "closed") if branch in out else ("closed", "open")
        cause = f"{self.grid.branches.name[branch]} is taken to be {taken}, but the flows say that it is {seen}"
        findings = replace(estimate.findings, status=EstimateStatus.DOUBTFUL, cause=cause, breaker=branch)
        return replace(estimate, findings=findings, estimated=fit.estimated.values if fit else np.nan * readings)

    def no_findings(self, cause: str) -> EstimateFindings:
        none, fault = np.zeros(len(self.grid.injections), bool), np.zeros(len(self.meters), int)
        return EstimateFindings(EstimateStatus.FAILED, cause, fault, none, none, np.zeros(len(self.slacks), bool))

    @property
    def _network(self) -> Network:
        return self.topologies.intact.network

    @cached_property
    def _shift_sigma(self) -> Complexes:
        return shift_sigma(self._network)

    def _impossible(self, readings: Reals) -> Flags:
        meter, changer, _ = self.meters.taps
        lowest, _, highest = self._network.taps.positions[changer].T
        impossible = np.abs(readings) > 1e6 * self.meters.full_scale
        impossible[meter] = (readings[meter] < lowest) | (readings[meter] > highest)
        return impossible

    def _failed(self, problem: EstimationProblem, fault: Integers, cause: str) -> StateEstimate:
        findings, pseudo = replace(self.no_findings(cause), fault=fault), problem.pseudo
        unknown, no_voltage = np.full(len(fault), np.nan), np.full(len(self.slacks), np.nan, complex)
        return StateEstimate(
            findings, problem.readings, problem.sigma, unknown, pseudo.power_mva, pseudo.held, no_voltage
        )

    def _of_fit(self, problem: EstimationProblem, fault: Integers, fit: Fit) -> StateEstimate:
        pseudo, screening, readings, estimated = problem.pseudo, fit.screening, problem.readings, fit.estimated.values
        is_still = (fault == MeterFault.FROZEN) & (np.abs(readings - estimated) < STILL_WITHIN * problem.sigma)
        fault = np.where(is_still, MeterFault.NONE, fault)
        fault[problem.used[screening.rejected]] = screening.faults()
        power_mva, held = pseudo.at(fit.deviation)
        meter, changer, _ = self.meters.taps
        accepted = (fault[meter] == MeterFault.NONE) & ~np.isnan(readings[meter])
        held.tap_pos[changer[accepted]] = readings[meter[accepted]]

        of_shifts = screening.variance(np.r_[pseudo.parts[2]]).view(complex)
        overruled = screening.is_freed[pseudo.parts[0]][::2]
        observed, asked = overruled.copy(), np.flatnonzero(pseudo.kinds.is_plant & ~overruled)
        observed[asked] = screening.variance(2 * asked) < OBSERVED_WITHIN**2
        vague = np.maximum(4 * of_shifts.real * (pseudo.shift_sigma.real > 0), of_shifts.imag) > OBSERVED_WITHIN**2
        nodes, cause = self._network.infeeds.node[self.slacks], self._doubt(problem, fit, fault)
        voltage_pu = fit.estimated.case.voltage_pu[nodes]
        findings = EstimateFindings(
            *(EstimateStatus.DOUBTFUL if cause else EstimateStatus.SOUND, cause, fault, overruled, observed),
            unobserved=np.append(vague, False)[self._network.shift_of_node[nodes]],  # NONE picks the last
        )
        return StateEstimate(findings, readings, problem.sigma, estimated, power_mva, held, voltage_pu)

    def _doubt(self, problem: EstimationProblem, fit: Fit, fault: Integers) -> str:
        screening, present = fit.screening, ~np.isnan(problem.readings)
        rejected = np.count_nonzero(fault[present])
        if screening.too_many or rejected > max(present.sum() / 2, 2) or rejected == present.sum():
            return f"{rejected} of {present.sum()} readings are rejected"
        if np.mean(screening.of_meters(screening.weight) ** 2) > (MOST_WIDENING + 1) ** 2:
            return "the readings do not fit the model"
        contested = problem.used[screening.contested]
        excess = np.abs(problem.readings[contested]) - np.abs(fit.estimated.values[contested])
        if len(graver := contested[excess > MATTERS * self.meters.full_scale[contested]]):
            names = some_of(self.meters.label[graver])
            return f"{names} reads more than the estimate, and no other meter tells which is right"
        return ""
