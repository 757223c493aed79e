"""A plant that the twin has stopped shows no wind on its meter. Unless something else tells, it would stay stopped.

So now and then a live twin plans as if that wind had fallen. If the plant is then released, its meter tells again. This
guess enters one decision, and no reading, forecast or outlook.
"""

from dataclasses import replace

import numpy as np

from sim.results import Observation
from twin.arrays import Reals
from twin.control.basis import Assessment
from twin.series.reconstruction import AT_CAP

TRIAL_PERIOD_S = 6 * 3600


def assumed_share(observation: Observation, step_s: int, live: bool) -> Reals:
    """[sources]: of the forecast. It halves with each period, for as long as a reading takes, and is otherwise 1."""
    periods, steps_into = np.divmod(observation.age, TRIAL_PERIOD_S // step_s)
    due = live & (observation.at_cap <= AT_CAP) & (steps_into <= observation.usual_age)
    return np.where(due, 0.5**periods, 1.0)


def assuming(assessment: Assessment, share: Reals) -> Assessment:
    ensemble = assessment.ensemble
    errors = ensemble.errors * share.astype(ensemble.errors.dtype)
    return replace(assessment, ensemble=replace(ensemble, median=ensemble.median * share, errors=errors))
