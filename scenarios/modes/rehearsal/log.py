"""The log of a shift. It is the run folder's scenario.yaml, so a replay of that file reproduces the shift."""

from datetime import UTC, datetime

from adapters.console.port import Refusal
from adapters.run.writer import RunWriter
from scenarios.config.loading import MOST_BYTES, as_yaml
from scenarios.config.schema.scenario import Scenario
from scenarios.config.schema.shift import Adoption, LoggedAction

_RESERVE = 0.9  # of the largest scenario file; the rest is left for retrainings


class ShiftLog:
    """Each entry is on disk before it takes effect."""

    def __init__(self, scenario: Scenario, writer: RunWriter) -> None:
        self.scenario, self._writer = scenario, writer

    def forget_after(self, last_step: datetime) -> None:
        """A model that was adopted in a step that was never stored did not serve."""
        if adoptions := self.scenario.operator.retrainings:
            self._write(self._with(retrainings=[each for each in adoptions if each.at <= last_step]))

    def acted(self, actions: list[LoggedAction]) -> None:
        scenario = self._with(actions=[*self.scenario.operator.actions, *actions])
        if len(as_yaml(scenario).encode()) > _RESERVE * MOST_BYTES:
            raise Refusal("The log of this shift is full. End the shift to get its debrief.")
        self._write(scenario)

    def adopted(self, begun_s: int, at_s: int) -> None:
        adoption = Adoption(begun=datetime.fromtimestamp(begun_s, UTC), at=datetime.fromtimestamp(at_s, UTC))
        self._write(self._with(retrainings=[*(self.scenario.operator.retrainings or ()), adoption]))

    def ended(self, until: datetime) -> None:
        self._write(self._with(until=until))

    def _with(self, **keys: object) -> Scenario:
        return self.scenario.model_copy(update={"operator": self.scenario.operator.model_copy(update=keys)})

    def _write(self, scenario: Scenario) -> None:
        self._writer.describe(as_yaml(scenario))
        self.scenario = scenario
