"""The state estimator from step to step: what it is given, what it remembers, and the forecast of what it finds."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sim.estimate_memory import EstimateMemory
from twin.arrays import Complexes, Flags, Integers, Reals, State, nested, part_of
from twin.control.decision import Decision
from twin.control.evaluate import PowerSystem
from twin.control.fleet import FULL
from twin.estimate.correction import Correction, persistence_errors
from twin.estimate.estimator import Estimator, Scan
from twin.estimate.findings import EstimateFindings, EstimateStatus, StateEstimate
from twin.estimate.pseudo import InjectionKinds
from twin.forecast.forecaster import MEDIAN
from twin.forecast.known import Known
from twin.grid.network import HeldValues
from twin.series.reconstruction import AT_CAP, is_capped

LONGEST_COURSE = 8000  # steps: as far back as the archive of the sources' errors reaches
FADING = 0.98  # a step: so a shift that no meter tells any more returns to the grid's own
FEEDS_MOVED = 0.02  # of the size of all injections
SOURCE_SIGMA = 0.01  # of its value, for a source that has a reading
DECILE_RANGE = 2.563  # from the first decile to the last, in standard deviations


@dataclass(frozen=True)
class GridReport:
    """What the control room is told at a step."""

    scan: Scan
    age: int  # of the scan, in steps
    due: bool  # there ought to be readings
    operated: Decision  # when the scan was taken
    level_percent: Reals  # [plants]: the set-points that may have been in force then


@dataclass(frozen=True)
class StepEstimate:
    findings: EstimateFindings  # those of the last estimate, if there is no new one
    new: StateEstimate | None  # None between two scans
    age: int  # of its scan, in steps
    correction: Correction  # for one state, with the taps held
    # If the scan is of this very step, what gives the estimated state with that correction: sources and caps.
    sources: Reals | None
    operated: Decision | None
    capped: Flags  # [plants]: held at a cap


class Estimation:
    """Asked again about its last step, as after a resume, it answers from what it remembered before that."""

    def __init__(self, estimator: Estimator, system: PowerSystem, kinds: InjectionKinds) -> None:
        self.estimator, self._system, self._kinds = estimator, system, kinds
        self._drifting = np.flatnonzero(~kinds.has_series)
        self._initial = self._before = self._after = EstimateMemory.initial(estimator)
        self._step = -1
        # What drifts, as in `Correction.errors`, for each step up to `_step`. NaN where there was no estimate.
        self._course = np.empty((0, 2 * len(self._initial.shift) + len(self._drifting)), np.float32)

    def last_readings(self, step: int) -> Reals:
        return self._memory_before(step).repeats.last

    def update(self, known: Known, report: GridReport, deciles: Callable[[], Reals]) -> StepEstimate:
        """`deciles` gives this step's forecast, which stands in for the sources that have no reading."""
        step = known.calendar.first_step + known.now
        self._before = memory = self._memory_before(step)
        new = sources = operated = None
        if not np.isnan(report.scan.readings).all():
            sources, spread = _sources(known, report.age, deciles)
            new, memory, operated = self._estimated(memory, report, sources, spread)
        elif report.due:
            memory = replace(memory, findings=memory.findings.failing("the readings are overdue"))
        is_found = new is not None and new.findings.status != EstimateStatus.FAILED
        self._extend_course(step, report.age, memory if is_found else None)
        self._after, self._step = memory, step
        held = HeldValues(memory.shift[None], memory.tap_pos, taps_regulate=False)
        correction = Correction(memory.offset_mva, memory.lowest_mw, held, self._drifting)
        present = (sources, operated) if is_found and not report.age else (None, None)
        return StepEstimate(memory.findings, new, report.age, correction, *present, memory.capped)

    def forecast(self, estimate: StepEstimate, leads: int, issued: Integers | None) -> Correction:
        """`issued` [leads, samples] has the steps at which the forecasts were made whose errors are drawn."""
        correction, errors = estimate.correction, None
        held = HeldValues(correction.held.shift.repeat(leads, axis=0), correction.held.tap_pos, taps_regulate=True)
        if issued is not None:
            errors = persistence_errors(self._course, issued - (self._step + 1 - len(self._course)))
        return replace(correction, held=held, errors=errors)

    def state(self) -> State:
        memories = nested("before", self._before.arrays()) | nested("after", self._after.arrays())
        return memories | {"step": np.array(self._step), "course": self._course}

    def restore(self, state: State) -> None:
        """If the meters are others now, it begins afresh."""
        if self._initial.fits(part_of(state, "after")):
            self._before, self._after = (self._initial.restored(part_of(state, name)) for name in ("before", "after"))
            self._step, self._course = int(state["step"]), state["course"]

    def _memory_before(self, step: int) -> EstimateMemory:
        return self._after if step > self._step else self._before

    def _estimated(
        self, memory: EstimateMemory, report: GridReport, sources: Reals, spread: Reals
    ) -> tuple[StateEstimate, EstimateMemory, Decision]:
        system = self._system
        offered_mva, source_sigma_mva = system.coupling.power_mva(sources), spread[:, None] * system.coupling.weight_mva
        repeating, memory = self._repeating(memory, report.scan.readings, offered_mva.real)
        for start in (memory, self._initial):  # the last estimate may be what keeps this one from converging
            expected_mva = offered_mva + np.where(self._kinds.has_series, 0, start.offset_mva)
            power_mva = system.decided_mva(expected_mva, report.operated)
            held = HeldValues(FADING * start.shift[None], start.tap_pos, taps_regulate=True)
            pseudo = self.estimator.pseudo_measurements(report.scan, self._kinds, power_mva, source_sigma_mva, held)
            new = self.estimator.estimate(report.scan, pseudo, repeating, memory.findings)
            if new.findings.status != EstimateStatus.FAILED:
                break
        else:
            return new, replace(memory, findings=new.findings), report.operated
        level_percent = FULL * new.power_mva.real[system.fleet.injection] / system.fleet.capacity_mw
        capped = self._capped(report, new, expected_mva, level_percent)
        offset_mva = self._offset_mva(new.power_mva - offered_mva, report.operated, capped, memory)
        lowest_mw = np.where(self._kinds.is_plant, np.minimum(new.power_mva.real, 0), -np.inf)
        memory = replace(
            memory,
            findings=new.findings,
            offset_mva=offset_mva,
            lowest_mw=lowest_mw,
            shift=new.held.shift[0],
            tap_pos=new.held.tap_pos,
            capped=capped,
        )
        return new, memory, replace(report.operated, level_percent=np.where(capped, np.maximum(level_percent, 0), FULL))

    def _repeating(self, memory: EstimateMemory, readings: Reals, offered_mw: Reals) -> tuple[Flags, EstimateMemory]:
        """[meters]: those that may be frozen. All are, if the same scan keeps coming while the feeds move."""
        repeats = memory.repeats.after(readings)
        if (repeats.run[~np.isnan(readings)] == 0).any():
            return repeats.suspect, replace(memory, repeats=repeats, offered_mw=offered_mw)
        moved = np.abs(offered_mw - memory.offered_mw).sum() > FEEDS_MOVED * self._kinds.size_mva.sum()
        stuck = moved and repeats.all_repeat(readings)
        return repeats.suspect | (stuck & ~self.estimator.meters.is_tap), replace(memory, repeats=repeats)

    def _capped(self, report: GridReport, new: StateEstimate, expected_mva: Complexes, output_percent: Reals) -> Flags:
        """[plants]: those known to be held at a cap, and those without a meter of their own that are found at one."""
        fleet, cap, level = self._system.fleet, report.operated.level_percent, report.level_percent / FULL
        known = (cap < FULL) & (expected_mva.real[fleet.injection] >= (cap / FULL - AT_CAP) * fleet.capacity_mw)
        only_estimated = (new.findings.observed & ~self._kinds.has_own_series)[fleet.injection]
        return np.asarray(known | (only_estimated & is_capped(output_percent / FULL, level, level)))

    def _offset_mva(
        self, difference_mva: Complexes, operated: Decision, capped: Flags, before: EstimateMemory
    ) -> Complexes:
        """What is available beyond the series. Under its cap, a plant shows only the least wind that it has."""
        offset_mva, plants = difference_mva.copy(), self._system.fleet.injection[capped]
        offset_mva[self._system.storage.injection] -= operated.storage_mw
        least_mw = np.where(self._kinds.has_own_series, 0, before.offset_mva.real)
        offset_mva.real[plants] = np.maximum(offset_mva.real, least_mw)[plants]
        return offset_mva

    def _extend_course(self, step: int, age: int, found: EstimateMemory | None) -> None:
        added = min(step - self._step, LONGEST_COURSE) if len(self._course) else age + 1
        gap = np.full((max(added, 0), self._course.shape[1]), np.nan, np.float32)
        self._course = np.concatenate([self._course[: len(self._course) + min(added, 0)], gap])[-LONGEST_COURSE:]
        if found and age < len(self._course):
            self._course[-1 - age] = np.concatenate([found.shift.view(float), found.offset_mva.real[self._drifting]])


def _sources(known: Known, age: int, deciles: Callable[[], Reals]) -> tuple[Reals, Reals]:
    """[sources] each: the value when the scan was taken, and its standard deviation."""
    values = known.sources.values[max(known.now - age, 0)]
    if not (lacking := np.isnan(values)).any():
        return values.copy(), SOURCE_SIGMA * np.abs(values)
    ahead = deciles()[0]
    values = np.where(lacking, ahead[:, MEDIAN], values)
    return values, np.hypot(SOURCE_SIGMA * values, lacking * (ahead[:, -1] - ahead[:, 0]) / DECILE_RANGE)
