"""The figures of docs/forecast-models.md: Li's curves, Memmel's separation and Bai's scenarios, on measured data.

GRIDTWIN_DATA=FOLDER python -m benchmarks.forecast_models
"""

import os
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
import yaml
from scipy.signal import periodogram

from scenarios.build.inputs.assembly import Inputs, inputs_of
from scenarios.build.inputs.readings import read_feeds
from scenarios.config.loading import load_scenario
from twin.arrays import Reals
from twin.forecast.forecaster import Task
from twin.forecast.models.factor import FactorModel
from twin.forecast.wind.gumbel_curves import correction_factors, group_output
from twin.forecast.wind.site_wind import curve_output, wind_at

# The files give no installed capacities. These are round assumptions, a little above the highest readings.
JEJU_WIND_MW, JEJU_SOLAR_MW = 290.0, 400.0
JEJU = (126.55, 33.38)
SEOUL = "Asia/Seoul"


def scenario_in(folder: Path, plants: dict[str, tuple[str, float]], entries: dict[str, Any], **keys: Any) -> Path:
    """An hourly scenario with these plants and the load `Town` at one bus. `entries` is its `plants`."""
    net = pp.create_empty_network()
    slack, bus = (pp.create_bus(net, 110, geodata=(JEJU[0], JEJU[1] + north)) for north in (0.01, 0))
    pp.create_ext_grid(net, slack)
    pp.create_line_from_parameters(net, slack, bus, 1, 0.1, 0.3, 0, 10)
    pp.create_load(net, bus, 1, name="Town")
    for name, (kind, capacity_mw) in plants.items():
        pp.create_sgen(net, bus, 0, sn_mva=capacity_mw, name=name, type=kind)
    pp.to_json(net, str(folder / "grid.json"))
    scenario = {"grid": "grid.json", "step": "1h", "forecast": {"model": "persistence"}, "plants": entries}
    (folder / "scenario.yaml").write_text(yaml.safe_dump(scenario | keys), encoding="utf-8")
    return folder / "scenario.yaml"


def inputs_from(file: Path) -> Inputs:
    return inputs_of(load_scenario(file), file.name)


def jeju_scenario(data: Path, folder: Path, feeds: dict[str, Any], start: str) -> Path:
    """The island is one cluster of its four stations."""
    weather = {"file": str(data / "jeju" / "kma_asos_2023.csv"), "columns": ["풍속(m/s)", "일사(MJ/m2)"]}
    weather |= {"name_column": "지점", "stamps": "end"}  # the radiation is that of the hour before
    return scenario_in(
        folder,
        {"Wind": ("wind", JEJU_WIND_MW), "Sun": ("PV", JEJU_SOLAR_MW)},
        {"*": {"site": ["184", "185", "188", "189"]}},
        timezone=SEOUL,
        start=start,
        end="2023-12-01",
        feeds=feeds | {"weather": weather},
    )


def jeju_generation(data: Path) -> dict[str, Any]:
    file = data / "jeju" / "wind_solar_2022-01_2023-11.csv"
    return {"generation": {"file": str(file), "columns": {"Wind": "풍력발전량(MWh)", "Sun": "태양광발전량(MWh)"}}}


def curve_errors(data: Path, folder: Path) -> pd.DataFrame:
    """February to November 2023, in % of capacity. Each month's factor is fitted on the months before it."""
    inputs = inputs_from(jeju_scenario(data, folder, jeju_generation(data), "2023-02-01"))
    known, wind = inputs.feeds.known_at(inputs.rows.stop), np.flatnonzero(inputs.sources.kind == "wind")
    sources, rows = inputs.sources.take(wind), np.arange(inputs.rows.stop)
    measured, modelled = known.sources.values[rows][:, wind], curve_output(wind_at(known, rows, sources), sources)
    unix_s, corrected = known.calendar.unix_s[rows], modelled.copy()
    month = pd.to_datetime(unix_s, unit="s").month.to_numpy()
    for first in np.flatnonzero(np.diff(month)) + 1:
        if first >= inputs.rows.start:
            factors = correction_factors(unix_s[:first], measured[:first], modelled[:first])
            corrected[first:] = np.minimum(modelled[first:] * factors[month[first] - 1], 1)
    scored = slice(int(np.flatnonzero(corrected != modelled)[0]), None)
    errors = pd.DataFrame({"curves": (modelled - measured)[scored, 0], "corrected": (corrected - measured)[scored, 0]})
    return 100 * pd.DataFrame({"rMAE": errors.abs().mean(), "rRMSE": (errors**2).mean() ** 0.5, "bias": errors.mean()})


def separation_errors(data: Path, folder: Path) -> pd.DataFrame:
    """July to November 2023. The net flow is Jeju's demand less its wind and solar power, each as measured."""
    demand = {"file": str(data / "jeju" / "kpx_demand_2023.csv"), "columns": {"Town": "value"}}
    demand |= {"unit": "kWh", "unit_changes": "Town"}
    file = jeju_scenario(data, folder, jeju_generation(data) | {"load": demand}, "2023-07-01")
    parts = pd.concat([each.values for each in read_feeds(load_scenario(file)).power.values()], axis=1).dropna()
    (parts["Town"] - parts["Wind"] - parts["Sun"]).rename("Town").to_csv(folder / "net.csv")
    inputs = inputs_from(jeju_scenario(data, folder, {"vertical_flow": "net.csv"}, "2023-07-01"))
    times = pd.to_datetime(inputs.feeds.calendar.unix_s[inputs.rows], unit="s", utc=True)
    names = inputs.grid.model.grid.injections.name
    found = pd.DataFrame(inputs.coupling.power_mva(inputs.truth[inputs.rows]).real, times, names)
    parts = parts.reindex(times)
    for table in (found, parts):
        table["net"] = table["Town"] - table["Wind"] - table["Sun"]
    table = {"mean MW": parts.mean(), "MAE MW": (found - parts).abs().mean(), "bias MW": (found - parts).mean()}
    return pd.DataFrame(
        table | {"correlation": found.corrwith(parts), "MAE of the mean": (parts - parts.mean()).abs().mean()}
    )


def scenario_figures(data: Path, folder: Path) -> pd.Series:
    """The model of June to August 2013 against those 90 days: ten scenarios from each of their midnights."""
    feed = {"file": str(data / "gefcom2014" / "Task15_W_Zone*.csv"), "name_column": "ZONEID", "unit": "share"}
    farms = {str(zone): ("wind", 1.0) for zone in range(1, 11)}
    feeds = {"generation": feed | {"value_column": "TARGETVAR"}}
    inputs = inputs_from(scenario_in(folder, farms, {}, start="2013-09-01", end="2013-09-02", feeds=feeds))
    known, model = inputs.feeds.known_at(inputs.rows.start), FactorModel(Task(np.arange(10), inputs.sources, 6, 0))
    model.train(known)
    midnights = range(known.now - 90 * 24, known.now, 24)
    days = np.concatenate([model.scenarios(known.back_at(row), 10, seed=row) for row in midnights])
    measured = inputs.truth[midnights.start + 1 : known.now + 1]
    gap = np.abs(np.corrcoef(days.reshape(-1, 10).T) - np.corrcoef(measured.T))[np.triu_indices(10, 1)]
    seasons = model.scenarios(known, 20, seed=0, span=timedelta(days=90))
    peaks = daily_peak(measured), np.median([daily_peak(season) for season in seasons], axis=0)
    return pd.Series(
        {
            "factors": len(model.state()["filter"]),
            "largest gap in correlation": gap.max(),
            "mean gap in correlation": gap.mean(),
            "daily peak, measured, median farm": np.median(peaks[0]),
            "daily peak, scenarios, median farm": np.median(peaks[1]),
            "farms with a peak over 3, measured": (peaks[0] > 3).sum(),
            "of those, also in the scenarios": ((peaks[0] > 3) & (peaks[1] > 3)).sum(),
        }
    )


def daily_peak(hourly: Reals) -> Reals:
    """[farms]: the spectral density at a period of 24 h over its mean at the other periods from 20 to 30 h."""
    frequency, density = periodogram(hourly, axis=0)
    daily = np.isclose(frequency, 1 / 24)
    return density[daily][0] / density[~daily & (frequency > 1 / 30) & (frequency < 1 / 20)].mean(axis=0)


def main() -> None:
    print("Output at 10 m/s, in %:", np.round(100 * group_output(np.full(3, 10.0)), 1))
    for figures in (curve_errors, separation_errors, scenario_figures):
        with TemporaryDirectory() as folder:
            table = figures(Path(os.environ["GRIDTWIN_DATA"]).resolve(), Path(folder))
        print(f"\n{figures.__doc__}\n{table.round(3).to_string()}")


if __name__ == "__main__":
    main()
