"""Published files, as they come, on their way to the twin."""

import numpy as np
import pandas as pd
import pytest

from scenarios.build.inputs.assembly import inputs_of
from scenarios.config.loading import load_scenario
from tests import coast


@pytest.fixture
def scenario(tmp_path):
    def write(feeds, **keys):
        file = coast.write_scenario(tmp_path, feeds={}, **keys)
        file.write_text(file.read_text().replace("feeds: {}", f"feeds: {feeds!r}"), encoding="utf-8")
        return file

    return write


def test_jeju_wind_beside_a_farm_from_the_weather_of_four_stations(scenario, real_data):
    power = real_data / "jeju" / "wind_solar_2022-01_2023-11.csv"
    feeds = {
        "generation": {"file": str(power), "columns": {"North": "풍력발전량(MWh)"}},
        "weather": str(real_data / "jeju" / "kma_asos_2023.csv"),
    }
    plants = {"wind": {"site": ["184", "185", "188", "189"], "from_weather": True}, "North": {"capacity_mw": 290}}
    file = scenario(feeds, plants=plants, timezone="Asia/Seoul", start="2023-03-01", end="2023-03-02")
    inputs = inputs_of(load_scenario(file), "scenario.yaml")
    north, south = inputs.coupling.active_mw(inputs.truth[inputs.rows], inputs.grid.model.grid.injections.plants).T
    measured = pd.read_csv(power, index_col=0, parse_dates=True).loc["2023-03-01"].iloc[:, 1]
    np.testing.assert_allclose(north[::4], measured, atol=1e-3)
    assert np.corrcoef(north, south)[0, 1] > 0.5
    assert any("mostly empty" in note for note in inputs.notes)
    assert max(row["last"] for row in inputs.data_quality) <= pd.Timestamp("2023-03-02", tz="Asia/Seoul")


def test_edays_ten_minute_log_keeps_its_energy_on_the_time_grid(scenario, real_data):
    log = real_data / "scada" / "eday-winter-2018-2019.csv"
    feeds = {"generation": {"file": str(log), "columns": {"North": "Power Mean"}}}
    file = scenario(feeds, plants={"North": {"capacity_mw": 0.9}}, start="2019-01-08", end="2019-01-09")
    inputs = inputs_of(load_scenario(file), "scenario.yaml")
    logged_kw = pd.read_csv(log, index_col="Date", usecols=["Date", "Power Mean (Kw)"]).loc["1/8/2019"].clip(0, 900)
    assert 900 * inputs.truth[inputs.rows].mean() == pytest.approx(logged_kw.mean().item(), rel=0.005)


def test_gefcom2012_has_the_newest_run_that_reaches_each_hour(scenario, real_data):
    folder = real_data / "gefcom2012"
    feeds = {
        "generation": {"file": str(folder / "train.csv"), "unit": "share", "columns": {"North": "wp1"}},
        "weather_forecast": {"file": str(folder / "windforecasts_wf1.csv"), "delay": "2h"},
    }
    inputs = inputs_of(load_scenario(scenario(feeds, start="2009-07-10", end="2009-07-11")), "scenario.yaml")
    runs = pd.read_csv(folder / "windforecasts_wf1.csv").set_index(["date", "hors"]).ws
    for hour, issued, ahead_h in ((13, 2009071000, 13), (14, 2009071012, 2)):
        known = inputs.feeds.known_at(inputs.rows.start + 4 * hour)
        speeds = known.weather_forecast.ahead(np.array(known.now), inputs.sources.site)[0, ::4, 0]
        np.testing.assert_allclose(speeds, runs[issued].loc[ahead_h : ahead_h + 6], atol=1e-5)


def test_smard_wind_is_spread_over_the_farms_by_capacity(scenario, real_data):
    file = real_data / "formats" / "Realisierte_Erzeugung_2024_Viertelstunde.head.csv"
    options = {"columns": ["Wind Onshore"], "spread": {"Wind Onshore": "wind"}, "scale": 0.002}
    keys = {"timezone": "Europe/Berlin", "start": "2024-01-02", "end": "2024-01-03"}
    inputs = inputs_of(load_scenario(scenario({"generation": {"file": str(file), **options}}, **keys)), "scenario.yaml")
    energy_mwh = pd.read_csv(file, sep=";", decimal=",", thousands=".").filter(like="Wind Onshore").iloc[96:192, 0]
    power_mw = inputs.coupling.active_mw(inputs.truth[inputs.rows], inputs.grid.model.grid.injections.plants)
    np.testing.assert_allclose(power_mw, np.outer(4 * 0.002 * energy_mwh, [100 / 160, 60 / 160]))
