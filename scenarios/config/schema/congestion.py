"""The `study.congestion` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adapters.settings import Settings
from scenarios.config.schema.values import Conflict

FEWEST_SAMPLES, MOST_SAMPLES = 10, 100_000


class CongestionStudy(Settings):
    """The probability of congestion by season and time of day. The history is the steps from `start` to `end`."""

    sampling: Literal["independent", "joint"] = "independent"
    """`independent` draws wind and demand apart, as Lee and Hur do. `joint` keeps the dependence between them."""
    draws: Annotated[int, Field(ge=FEWEST_SAMPLES, le=1_000_000)] = 10_000
    """The length of each Markov chain, with its burn-in."""
    burn_in: Annotated[int, Field(ge=0)] = 9_000
    """The first draws, which are dropped. The rest are the samples of a class."""
    hemisphere: Literal["north", "south"] | None = None
    """Names the seasons: in the south, spring is September to November. Default: that of `timezone`, else north."""

    @model_validator(mode="after")
    def _leaves_samples(self) -> Self:
        if not FEWEST_SAMPLES <= self.draws - self.burn_in <= MOST_SAMPLES:
            key = "burn_in" if "burn_in" in self.model_fields_set else "draws"
            raise Conflict(
                f"study.congestion.{key}",
                f"draws ({self.draws:,}) must be {FEWEST_SAMPLES} to {MOST_SAMPLES:,} above burn_in ({self.burn_in:,})",
            )
        return self
