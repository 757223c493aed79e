"""One state estimate, and whether a verdict may rest on it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from twin.arrays import Complexes, Flags, Integers, Reals
from twin.estimate.bad_data import MeterFault
from twin.estimate.breakers import CLEARLY_BETTER, contradicted
from twin.estimate.doubts import Scrutiny
from twin.estimate.findings import EstimateFindings, EstimateStatus, StateEstimate
from twin.estimate.least_squares import EstimationProblem, Fit, fitted
from twin.estimate.meters import Meters
from twin.estimate.pseudo import InjectionKinds, PseudoMeasurements, shift_sigma
from twin.grid.base_case import base_case
from twin.grid.elements import Grid
from twin.grid.network import HeldValues, Network
from twin.grid.topologies import Circuits, Topologies

METERED_TAP_SIGMA, REGULATING_TAP_SIGMA = 5.0, 1.5  # steps
FEWEST_OPPOSITE = 2  # errors, from which on it is tried whether all powers have the other sign convention
STILL_WITHIN = 0.02  # standard deviations: a repeated reading this near its estimate is of a flow that does not change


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

    @cached_property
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
            power_mva=power_mva,
            held=held._replace(tap_pos=tap_pos),
            sigma_mva=kinds.sigma_mva(power_mva),
            source_sigma_mva=source_sigma_mva,
            shift_sigma=self._shift_sigma,
            tap_sigma=np.where(metered, METERED_TAP_SIGMA, REGULATING_TAP_SIGMA),
            kinds=kinds,
        )

    def estimate(
        self, scan: Scan, pseudo: PseudoMeasurements, repeating: Flags, last: EstimateFindings
    ) -> StateEstimate:
        """The meters that are `repeating` may be frozen."""
        readings, out = scan.readings, scan.circuits_out
        conditions = [np.isnan(readings), self._impossible(readings), repeating]
        fault = np.select(conditions, [last.fault, MeterFault.OUTLIER, MeterFault.FROZEN])
        used, sigma = np.flatnonzero(~np.any(conditions, axis=0)), self.meters.sigma(readings, self.accuracy)
        problem = EstimationProblem(self.meters, readings, sigma, used, last.fault > 0, pseudo, self.threshold)
        if not len(used):
            return self._failed(problem, last, fault, "no reading is usable")
        fit = fitted(problem, self.topologies.without(out))
        if not (found := contradicted(problem, self.topologies, out, fit, last.breaker)):
            if fit and not _has_opposite_signs(problem, fit):
                return self._of_fit(problem, last, fault, fit)
            signs = "the powers fit with the opposite signs. A flow into a branch is positive"
            return self._failed(problem, last, fault, signs if fit else "it does not converge")
        branch, other = found
        estimate = self._of_fit(problem, last, fault, other)
        if branch in scan.stated_out and branch not in out:
            return replace(estimate, findings=replace(estimate.findings, breaker=branch))
        taken, seen = ("open", "closed") if branch in out else ("closed", "open")
        cause = f"{self.grid.branches.name[branch]} is taken to be {taken}, but the flows say that it is {seen}"
        findings = replace(estimate.findings, status=EstimateStatus.DOUBTFUL, cause=cause, breaker=branch)
        return replace(estimate, findings=findings, estimated=fit.estimated.values if fit else np.nan * readings)

    def no_findings(self) -> EstimateFindings:
        """Before the first reading."""
        injections, slacks = np.zeros(len(self.grid.injections), bool), np.zeros(len(self.slacks), bool)
        return EstimateFindings(
            status=EstimateStatus.FAILED,
            cause="there has been no reading yet",
            fault=np.zeros(len(self.meters), int),
            overruled=injections,
            observed=injections,
            unobserved=slacks,
            ever_told=np.append(slacks, injections),
        )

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

    def _failed(self, problem: EstimationProblem, last: EstimateFindings, fault: Integers, cause: str) -> StateEstimate:
        return StateEstimate(
            findings=replace(last.failing(cause), fault=fault),
            measured=problem.readings,
            sigma=problem.sigma,
            estimated=np.full(len(fault), np.nan),
            power_mva=problem.pseudo.power_mva,
            held=problem.pseudo.held,
            slack_voltage_pu=np.full(len(self.slacks), np.nan, complex),
        )

    def _of_fit(self, problem: EstimationProblem, last: EstimateFindings, fault: Integers, fit: Fit) -> StateEstimate:
        readings, estimated = problem.readings, fit.estimated.values
        is_still = (fault == MeterFault.FROZEN) & (np.abs(readings - estimated) < STILL_WITHIN * problem.sigma)
        fault = np.where(is_still, MeterFault.NONE, fault)
        fault[problem.used[fit.screening.rejected]] = fit.screening.faults()

        power_mva, held = problem.pseudo.at(fit.deviation)
        meter, changer, _ = self.meters.taps
        accepted = (fault[meter] == MeterFault.NONE) & ~np.isnan(readings[meter])
        held.tap_pos[changer[accepted]] = readings[meter[accepted]]

        scrutiny = Scrutiny(self.grid, self.slacks, problem, fit, fault, last.ever_told)
        findings = EstimateFindings(
            status=EstimateStatus.DOUBTFUL if (cause := scrutiny.doubt) else EstimateStatus.SOUND,
            cause=cause,
            fault=fault,
            overruled=scrutiny.overruled,
            observed=scrutiny.observed,
            unobserved=scrutiny.unobserved,
            ever_told=last.ever_told | scrutiny.told,
        )
        voltage_pu = fit.estimated.case.voltage_pu[self._network.infeeds.node[self.slacks]]
        return StateEstimate(findings, readings, problem.sigma, estimated, power_mva, held, voltage_pu)


def _has_opposite_signs(problem: EstimationProblem, fit: Fit) -> bool:
    if len(fit.screening.rejected + fit.screening.freed) < FEWEST_OPPOSITE:
        return False
    opposite = replace(problem, readings=np.where(problem.meters.is_power, -problem.readings, problem.readings))
    other = fitted(opposite, fit.estimated.case.engine)
    return bool(other and other.screening.cost < fit.screening.cost - CLEARLY_BETTER)
