"""The `estimation` section."""

from typing import Annotated

from pydantic import Field

from adapters.settings import Settings
from scenarios.config.schema.values import Selection


class EstimationSettings(Settings):
    """The state estimator, which runs if there is telemetry."""

    accuracy_percent: Annotated[float, Field(ge=0.01, le=20)] = 1
    """The standard deviation of a reading, as a share of it. That of a small one is 0.3 of this share of full scale."""
    threshold: Annotated[float, Field(ge=2, le=1000)] = 4
    """The normalised residual above which a reading is rejected."""
    simulated_meters: Annotated[Selection, Field(min_length=1)] | None = None
    """Simulates telemetry, with P and Q at these branches. Default: at all if `events` need meters, and else none."""
