"""The report of a backtest."""

from pathlib import Path
from typing import Any

import pandas as pd

from adapters.report.backtest_charts import FAN_PLANTS, FAN_STEPS, Exhibits, lead_chart
from adapters.report.document import write_page
from twin.scores.tally import LEAST_FOR_MAPE, Tally

_KEYS = ("name", "lead_minutes", "season")


def write_backtest_report(
    path: Path, summary: dict[str, Any], scores: pd.DataFrame, exhibits: Exhibits, tallies: dict[str, Tally]
) -> None:
    models = list(summary["scores"])
    kind = summary["scores"][models[0]]["kind"]

    def by(key: str) -> pd.DataFrame:
        pooled = scores[[each for each in _KEYS if each != key]].isna().all(axis=1)
        return scores[pooled & scores[key].notna() & ((scores["kind"] == kind) | (key == "name"))]

    def nmae_by(key: str) -> list[tuple[Any, list[float]]]:
        table = by(key).pivot(index=key, columns="model", values="nmae").reindex(by(key)[key].unique())
        return list(zip(table.index, table.reindex(columns=models).to_numpy().tolist(), strict=True))

    write_page(
        path,
        "backtest.html",
        summary["timezone"],
        backtest=summary,
        models=models,
        kind=kind,
        series=len(exhibits.plants),
        seasons=nmae_by("season"),
        plants=nmae_by("name"),
        lead_chart=lead_chart(by("lead_minutes"), models),
        fans=exhibits.fans(models, summary["timezone"]),
        reliability=exhibits.reliability({model: tallies[model] for model in models}),
        duration_curves=exhibits.duration_curves(models),
        fan_steps=FAN_STEPS,
        fan_plants=FAN_PLANTS,
        least_for_mape=LEAST_FOR_MAPE,
    )
