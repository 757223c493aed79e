"""Running the forecast loop some steps ahead on other cores, which a replay can do since its feeds are all there.

The outlook is worked out ahead too, for the topology that is known when the step is asked for. The control loop keeps
it only if that topology still holds, so the tables are the same with and without a prefetch.
"""

from collections import deque
from collections.abc import Container, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from dataclasses import replace
from itertools import islice
from time import perf_counter

from sim import checkpoint, stages
from sim.clock import Stage
from sim.components import Components
from sim.processes import BundleSource, ForecastLoop
from sim.results import ForecastBundle
from sim.series import InputSeries
from sim.state import TwinState

STEPS_AHEAD = 24  # enough to bridge a retraining
# From this many branches, assessing takes longer than all else and gets a second thread. A third would only wait for
# the other stages, and each holds the power flows of all leads.
LARGE_GRID = 300


@contextmanager
def prefetched(
    components: Components, loop: ForecastLoop, steps: range, checkpoints: Container[int]
) -> Iterator[BundleSource]:
    """For these steps. Within the block, nobody else may use the feeds, the forecasting or the retrainer.

    `checkpoints` are the steps after which one is taken.
    """
    with ExitStack() as stack:
        assessors = ThreadPoolExecutor(2 if len(components.system.grid.branches) >= LARGE_GRID else 1, "assess")
        stack.callback(assessors.shutdown, cancel_futures=True)
        forecaster = ThreadPoolExecutor(1, "forecast")
        stack.callback(forecaster.shutdown, cancel_futures=True)
        ahead, remaining = deque[Future[ForecastBundle]](), iter(steps)

        def forecast(step: int, state: TwinState) -> ForecastBundle:
            bundle = loop.next_bundle(state)
            return replace(bundle, learnt=deepcopy(checkpoint.learnt(components))) if step in checkpoints else bundle

        def next_bundle(state: TwinState) -> ForecastBundle:
            for step in islice(remaining, STEPS_AHEAD + 1 - len(ahead)):
                bundle = forecaster.submit(forecast, step, state)
                ahead.append(assessors.submit(_assessed, components, loop.series, state, bundle))
            return ahead.popleft().result()

        yield next_bundle


def _assessed(
    components: Components, series: InputSeries, state: TwinState, forecast: Future[ForecastBundle]
) -> ForecastBundle:
    bundle, began = forecast.result(), perf_counter()
    assessment = stages.assess(components, series, state, bundle, None)
    return replace(bundle, assessment=assessment, seconds=bundle.seconds | {Stage.ASSESS: perf_counter() - began})
