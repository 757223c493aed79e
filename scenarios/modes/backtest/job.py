"""What to backtest and where to put it. All that is quick to check is checked before anything heavy is imported."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from adapters.errors import InputError, InvalidKey
from adapters.run.layout import require_empty
from scenarios.config.job import Job, default_folder, input_files
from scenarios.config.loading import load_scenario
from scenarios.config.schema.scenario import Scenario


class BacktestScenario(Scenario):
    """A scenario that may do without a grid."""

    grid: Annotated[str, Field(min_length=1)] = ""
    """Without one, each column of `feeds.generation` is a plant."""


def backtest_job(source: str | Path, out: str | Path | None, overrides: Mapping[str, Any], models: list[str]) -> Job:
    """`models`, if there are any, replace those of the scenario."""
    chosen = {"forecast.model": models[0], "forecast.compare": models[1:]} if models else {}
    try:
        scenario = load_scenario(source, {**overrides, **chosen}, BacktestScenario)
    except InvalidKey as error:
        if any(f"{error.key}.".startswith(f"{key}.") for key in chosen):
            raise InputError("--model", error.reason, error.remedy) from None
        raise
    if not scenario.grid and not scenario.feeds.generation:
        raise InputError(source, "there is nothing to forecast.", "Give feeds.generation, or a grid with profiles.")
    files, folder = input_files(scenario), Path(out) if out else default_folder(f"{Path(source).stem}-backtest")
    require_empty(folder)
    return Job(scenario, str(source), files, folder, resume=False)


def models_of(scenario: Scenario) -> list[str]:
    return list(dict.fromkeys([scenario.forecast.model, *scenario.forecast.compare]))


def with_model(scenario: Scenario, model: str) -> Scenario:
    return scenario.model_copy(update={"forecast": scenario.forecast.model_copy(update={"model": model})})
