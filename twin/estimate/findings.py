"""The result of a state estimate."""

from dataclasses import dataclass
from enum import StrEnum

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
    breaker: int = NONE  # the branch whose position the flows contradict

    @property
    def sound(self) -> bool:
        return self.status == EstimateStatus.SOUND


@dataclass(frozen=True)
class StateEstimate:
    findings: EstimateFindings
    measured: Reals  # [meters], NaN for none
    sigma: Reals  # [meters]
    estimated: Reals  # [meters], NaN if it failed
    power_mva: Complexes  # [injections]
    held: HeldValues
    slack_voltage_pu: Complexes  # [slacks]
