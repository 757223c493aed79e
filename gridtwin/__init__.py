"""An event-driven operational digital twin for wind-heavy high-voltage grids. Only the names here are public."""

import sys

from gridtwin import shadowing

# While `python -m` looks for its module, that is all that sys.argv has.
(shadowing.require_own_or_exit if sys.argv[:1] == ["-m"] else shadowing.require_own)("adapters")

from adapters.errors import InputError
from gridtwin.api import check, replay
from gridtwin.curtailment import Overload, Plant, Situation, register_strategy
from gridtwin.forecasting import Backtest, Forecaster, History, backtest, register_forecaster
from gridtwin.run import Run

__all__ = [
    "Backtest",
    "Forecaster",
    "History",
    "InputError",
    "Overload",
    "Plant",
    "Run",
    "Situation",
    "backtest",
    "check",
    "register_forecaster",
    "register_strategy",
    "replay",
]
