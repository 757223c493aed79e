"""The twin, as replay, rehearsal and live mode drive it."""

from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from sim import checkpoint, operator, stages
from sim.components import Components
from sim.controls import Action
from sim.prefetch import prefetched
from sim.processes import ControlLoop, ForecastLoop
from sim.record import Event, Sink
from sim.results import StepResults
from sim.series import InputSeries
from sim.state import TwinState
from twin.arrays import State
from twin.forecast.forecaster import Progress
from twin.forecast.known import Known


class Twin:
    """Call `prepare`, `begin` or `resume`, then `step` as often as needed. Between two steps the operator may `act`.

    The modes differ only in who calls `step`, and when. One thread at a time may use a twin.
    """

    _forecast_loop: ForecastLoop
    _control_loop: ControlLoop

    def __init__(self, components: Components, series: InputSeries, *sinks: Sink) -> None:
        self.components, self.series, self._sinks = components, series, sinks
        self._logged = dict(components.actions)

    @property
    def state(self) -> TwinState:
        return self._control_loop.state

    @property
    def results(self) -> StepResults:
        return self._control_loop.results

    @property
    def finished(self) -> bool:
        return self.state.step + 1 >= self.components.steps.stop

    def prepare(self, progress: Progress) -> None:
        """Learn from the history, and `begin`."""
        trial = range(self.series.row(self.components.trial.start), self.series.row(self.components.trial.stop))
        forecasting = self.components.forecasting

        def estimate(known: Known) -> None:
            stages.estimate(self.components, self.series, None, known, lambda: forecasting.forecaster.predict(known))

        forecasting.prepare(self.series.feeds, trial, progress, estimate if self.series.telemetry else None)
        self.begin()

    def begin(self) -> None:
        """For components whose forecasting is prepared already."""
        state = TwinState.initial(self.components)
        self._run_up(state, range(state.step + 1, self.components.steps.start))

    def resume(self, state: TwinState) -> None:
        """From what `checkpoint.restored` gives. The operator may still act on its last step."""
        self._run_up(state, range(state.step, state.step + 1))

    def step(self) -> None:
        self.take_logged_actions()
        self._control_loop.clock.run_step()

    def receive(self, series: InputSeries) -> None:
        """Go on with series that reach further."""
        self.series = self._forecast_loop.series = self._control_loop.series = series

    def act(self, actions: Sequence[Action], late: bool = False) -> None:
        """Actions that are given together. Raises `ActionRefused`, and has then changed nothing.

        They are `late` if the next step's time has passed, so that its readings cannot show them.
        """
        state = operator.acted(self.components, self.state, actions)
        self._control_loop.replan(replace(state, too_late_for=state.step + 1) if late else state)

    def take_logged_actions(self) -> None:
        """Those after the last step, once. A checkpoint must be taken before them, or a resumed twin repeats them."""
        for actions in self._logged.pop(self.state.step, ()):
            try:
                self.act(actions)
            except operator.ActionRefused as refusal:
                others = " Nor is anything done that was given together with that." if len(actions) > 1 else ""
                self.enter(Event("action_refused", f"{refusal}{others}"))

    def enter(self, event: Event) -> None:
        """It is published with the next step."""
        self._control_loop.state = self.state.with_events(event)

    def checkpoint(self) -> State:
        learnt = self.results.bundle.learnt
        return (checkpoint.learnt(self.components) if learnt is None else learnt) | checkpoint.arrays_of(self.state)

    @contextmanager
    def prefetching(self, checkpoints: Container[int]) -> Iterator[None]:
        """Forecast ahead on other cores, to the end of the run. Take a `checkpoint` only after one of these steps."""
        if self.components.forecasting.estimation and not self.series.telemetry:
            yield  # simulated meters show the effect of each order
            return
        steps = range(self.state.step + 1, self.components.steps.stop)
        with prefetched(self.components, self._forecast_loop, steps, checkpoints) as self._control_loop.bundles:
            yield

    def _run_up(self, state: TwinState, steps: range) -> None:
        """Through steps that are not published."""
        components, series = self.components, self.series
        self._forecast_loop = forecasts = ForecastLoop(components, series, steps.start, retraining_from=steps.stop)
        self._control_loop = ControlLoop(components, series, forecasts.next_bundle, self._sinks, state, steps.start)
        self._control_loop.clock.run(until=steps.stop)
