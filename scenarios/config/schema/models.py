"""The names that `forecast.model` takes. Checking one imports nothing heavy."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Annotated, Any

from pydantic import BeforeValidator

from scenarios.config.schema.values import one_of

BUILT_IN = (
    "rlstm",
    "rlstm1",
    "rlstm2",
    "lstm",
    "lstm1",
    "lstm2",
    "station_lstm",
    "station_stacked",
    "station_cnn",
    "arma",
    "xgboost",
    "random_forest",
    "physical",
    "node",
    "gdfm",
    "persistence",
    "perfect",
)
LIBRARIES = {"arma": "statsmodels", "xgboost": "xgboost", "random_forest": "sklearn"}

# Users' forecasters: each takes a `Task`, and returns a `ForecastModel` of wind plants.
REGISTERED: dict[str, Callable[[Any], Any]] = {}


def _available(name: Any) -> Any:
    one_of((*BUILT_IN, *REGISTERED), name)
    if name in LIBRARIES and not find_spec(LIBRARIES[name]):
        raise ValueError(f"{name} needs {LIBRARIES[name]}, which comes with: pip install 'gridtwin[baselines]'")
    return name


ModelName = Annotated[str, BeforeValidator(_available)]
