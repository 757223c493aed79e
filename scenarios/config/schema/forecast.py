"""The `forecast` and `uncertainty` sections."""

from datetime import timedelta
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from adapters.settings import Duration, Settings
from scenarios.config.schema.models import ModelName
from scenarios.config.schema.values import HOUR, Share, listed


class Forecast(Settings):
    """How injections are forecast."""

    model: ModelName = "rlstm"
    """`rlstm`, `lstm`, `persistence`, `perfect`, or another of those in docs/forecasting.md."""
    compare: Annotated[list[ModelName], BeforeValidator(listed)] = Field(default_factory=list)
    """Further models for a backtest to rank. Other commands ignore them."""
    lookback: Annotated[int, Field(ge=12, le=96, multiple_of=6)] = 24
    """The steps of the past that a network reads, such as 12, 24, 48 or 96."""
    horizon: Annotated[Duration, Field(gt=timedelta(0), le=48 * HOUR)] = 6 * HOUR
    """How far ahead."""
    retrain_every: Annotated[Duration, Field(gt=timedelta(0))] = 6 * HOUR
    """Counted from midnight UTC."""
    history: Annotated[Duration, Field(ge=timedelta(days=3), le=timedelta(days=3660))] = timedelta(days=365)
    """The most data before `start` that is learnt from."""


class Uncertainty(Settings):
    """How forecast errors enter the outlook and the curtailment."""

    method: Literal["empirical", "cornish_fisher", "cornish_fisher_independent", "none"] = "empirical"
    """`cornish_fisher_independent` treats the errors as independent, as Memmel et al. do, and is too narrow."""
    percentile: Annotated[float, Field(gt=0, lt=1)] = 0.9
    """The quantile of the loading that curtailment keeps within the limit."""
    lower_threshold: Share = 0.3
    """An overload that is left after a round of curtailment is accepted up to this probability."""
