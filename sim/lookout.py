"""The outlook is most of a step's work, and the next step does not need it. So it can have another core."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from time import perf_counter

from twin.risk.outlook import Outlook


class PendingOutlook:
    """Worked out by `executor` or, without one, at once. The result is the same."""

    def __init__(self, work: Callable[[], Outlook], executor: Executor | None) -> None:
        self.seconds_elsewhere = 0.0  # valid once it is ready
        if executor:
            self._future = executor.submit(self._timed, work)
        else:
            self._future = Future()
            self._future.set_result(work())

    @property
    def ready(self) -> bool:
        return self._future.done()

    def result(self) -> Outlook:
        return self._future.result()

    def _timed(self, work: Callable[[], Outlook]) -> Outlook:
        began = perf_counter()
        outlook = work()
        self.seconds_elsewhere = perf_counter() - began
        return outlook
