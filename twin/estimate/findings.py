"""The result of a state estimate."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from twin.arrays import Complexes, Flags, Integers, Reals
from twin.grid.network import NONE, HeldValues


class EstimateStatus(StrEnum):
    SOUND = "sound"  # only then can the grid be secure
    DOUBTFUL = "doubtful"
    FAILED = "failed"


@dataclass(frozen=True)
class EstimateFindings:
    """What an estimate says about its own inputs. That holds until the next."""

    status: EstimateStatus
    cause: str
    fault: Integers  # [meters]: a `MeterFault`. One without a reading keeps its last
    overruled: Flags  # [injections]: the meters contradict the active power of its pseudo-measurement
    observed: Flags  # [injections]: a plant whose active power the meters tell
    unobserved: Flags  # [slacks]: they do not tell its angle, or not its voltage
    ever_told: Flags  # [slacks, then injections]: what no series tells, and the meters have told at some step
    breaker: int = NONE  # the branch whose position the flows contradict

    @property
    def sound(self) -> bool:
        return self.status == EstimateStatus.SOUND

    @property
    def contradicts_breaker(self) -> bool:
        """A sound estimate names a `breaker` only to bear out what the user has stated."""
        return self.breaker != NONE and not self.sound

    def failing(self, cause: str) -> "EstimateFindings":
        """Those of a later estimate that fails."""
        none = np.zeros_like(self.observed)
        return replace(self, status=EstimateStatus.FAILED, cause=cause, overruled=none, observed=none, breaker=NONE)


@dataclass(frozen=True)
class StateEstimate:
    findings: EstimateFindings
    measured: Reals  # [meters], NaN for none
    sigma: Reals  # [meters]
    estimated: Reals  # [meters], NaN if it failed
    power_mva: Complexes  # [injections]
    held: HeldValues
    slack_voltage_pu: Complexes  # [slacks]
