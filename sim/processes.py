"""The SimPy processes, and the only place that has the order of the stages.

There are two loops, each on a clock of its own. The forecast loop has the feeds and the meters. Where no order can
change those, it may run ahead on another core. The control loop has the grid, the orders and the operator.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import simpy

from sim import stages
from sim.clock import Clock, Process, Stage
from sim.components import Components
from sim.correcting import corrected
from sim.drill import Outage
from sim.monitoring import monitor
from sim.orders import Order
from sim.realisation import realise
from sim.record import Sink
from sim.results import ForecastBundle, Proposal, StepResults
from sim.retraining import Retrained
from sim.series import InputSeries
from sim.state import TwinState
from twin.control.basis import Assessment

# Gives the bundle of the next step. A prefetch, which is ahead of the state, takes only the topology to expect from it.
BundleSource = Callable[[TwinState], ForecastBundle]


class ForecastLoop:
    _bundle: ForecastBundle
    _state: TwinState

    def __init__(self, components: Components, series: InputSeries, first: int, retraining_from: int) -> None:
        self.series = series
        self._components, self._clock = components, Clock(first)
        self._retrained: Retrained | None = None
        self._clock.process(self._forecasting())
        self._clock.process(self._retraining(retraining_from))

    def next_bundle(self, state: TwinState) -> ForecastBundle:
        self._state, self._retrained = state, None
        self._clock.run_step()
        return replace(self._bundle, retrained=self._retrained, seconds=self._clock.take_seconds())

    def _forecasting(self) -> Process:
        clock, components = self._clock, self._components
        while True:
            yield clock.turn(Stage.OBSERVE)
            known, observation = stages.observe(self.series, clock.current_step)
            yield clock.turn(Stage.FORECAST)
            self._bundle = stages.forecast(components, self.series, known, observation)
            yield clock.turn(Stage.ESTIMATE)
            estimate = stages.estimate(components, self.series, self._state, known, lambda: self._bundle.deciles)
            self._bundle = corrected(components, self.series, self._state, self._bundle, estimate)

    def _retraining(self, first: int) -> Process:
        """Sleeps until a retraining is due. One that runs in the background is asked for at each step until it ends."""
        clock, components, retrainer = self._clock, self._components, self._components.retrainer
        yield clock.start_of(first)
        while True:
            if retrainer.under_way:
                yield clock.turn(Stage.RETRAIN)
            else:
                yield clock.turn(Stage.RETRAIN, every=components.retraining_period)
                retrainer.begin(self.series.feeds.known_at(self.series.row(clock.current_step)))
            if result := retrainer.adopt(clock.current_step * components.step_s):
                self._retrained = replace(result, state={})


class ControlLoop:
    """It begins at `first`. If `state` has that step behind it, its results are worked out again, and nothing else."""

    results: StepResults  # of the last step

    def __init__(
        self,
        components: Components,
        series: InputSeries,
        bundles: BundleSource,
        sinks: Sequence[Sink],
        state: TwinState,
        first: int,
    ) -> None:
        self.series, self.bundles, self.clock = series, bundles, Clock(first)
        self._components, self._sinks = components, sinks
        self._waiting: dict[int, simpy.Process] = {}  # by the id of its order
        self.state = state
        for outage in components.drill.outages:
            if first < outage.steps.stop:
                self.clock.process(self._outage(outage))
        self.clock.process(self._control())

    @property
    def state(self) -> TwinState:
        return self._state

    @state.setter
    def state(self, state: TwinState) -> None:
        """A new order gets a process that waits for its step, and that of a withdrawn one is interrupted."""
        self._state, under_way = state, {order.id: order for order in state.orders.under_way}
        for withdrawn in self._waiting.keys() - under_way.keys():
            self._waiting.pop(withdrawn).interrupt()
        for number, order in under_way.items():
            if number not in self._waiting:
                self._waiting[number] = self.clock.process(self._order(order))

    def replan(self, state: TwinState) -> None:
        """Go on from the state that an operator's action has left. The outlook and the proposal follow at once."""
        bundle = self.results.bundle
        assessment = self._assessed(state, bundle, self.results.assessment)
        self.results = replace(self.results, assessment=assessment, proposal=self._decided(state, bundle, assessment))

    def _control(self) -> Process:
        clock, components = self.clock, self._components
        while True:
            yield clock.turn(Stage.OBSERVE)
            if is_new := self.state.step < clock.current_step:
                self.state = self.state.advanced()
            self.state = self.state.with_reported(self.series.switchgear)
            bundle = self.bundles(self.state)
            self.state = self.state.with_confirmed_off(bundle.estimate)

            yield clock.turn(Stage.REALISE)
            actual, seen = realise(components, self.series, self.state, bundle)
            if is_new:
                self.state = monitor(components, self.series, self.state, bundle, seen)

            yield clock.turn(Stage.ASSESS)
            assessment = self._assessed(self.state, bundle, bundle.assessment)

            yield clock.turn(Stage.CURTAIL)
            is_seen = not components.live or self.state.step >= components.steps.start  # nobody sees a run-up
            proposal = self._decided(self.state, bundle, assessment, issue=is_new and is_seen)
            self.results = StepResults(bundle, actual, seen, assessment, proposal)

            yield clock.turn(Stage.PUBLISH)
            seconds = clock.take_seconds()
            if is_new and self.state.step >= components.steps.start:
                self._publish(seconds)

    def _outage(self, outage: Outage) -> Process:
        yield self.clock.start_of(outage.steps.start)
        self.state = replace(self.state, outages=(*self.state.outages, outage))
        yield self.clock.start_of(outage.steps.stop)
        self.state = replace(self.state, outages=tuple(each for each in self.state.outages if each is not outage))

    def _order(self, order: Order) -> Process:
        with suppress(simpy.Interrupt):
            yield self.clock.start_of(order.effective)
            del self._waiting[order.id]
            orders = self.state.orders.with_in_force(order.id, self.series.switchgear.reported)
            self.state = replace(self.state, orders=orders)

    def _assessed(self, state: TwinState, bundle: ForecastBundle, earlier: Assessment | None) -> Assessment:
        return stages.assess(self._components, self.series, state, bundle, earlier)

    def _decided(
        self, state: TwinState, bundle: ForecastBundle, assessment: Assessment, issue: bool = True
    ) -> Proposal:
        proposal = stages.decide(self._components, self.series, state, bundle.observation, assessment)
        if issue:
            self.state = state.with_controls(state.controls.proposing(proposal.plan), self._components.notice)
        return proposal

    def _publish(self, seconds: dict[Stage, float]) -> None:
        """This loop's time in observing is only that of waiting for the other."""
        elsewhere = self.results.bundle.seconds
        seconds |= elsewhere | {Stage.ASSESS: seconds[Stage.ASSESS] + elsewhere.get(Stage.ASSESS, 0.0)}
        record, self.state = stages.record(self._components, self.series, self.state, self.results, seconds)
        for sink in self._sinks:
            sink.publish(record)
