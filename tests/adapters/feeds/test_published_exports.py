"""Published files, against what pandas reads from them when told their every quirk."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from adapters.errors import InputError


def assert_unbroken(readings, first_local, zone, step="15min"):
    start = pd.Timestamp(first_local, tz=zone).tz_convert("UTC")
    assert readings.values.index.equals(pd.date_range(start, periods=len(readings.values), freq=step))


@pytest.mark.parametrize("part", ["head", "dst_mar", "dst_oct"])
@pytest.mark.parametrize(
    ("stem", "time_columns", "factor"),
    [
        ("Realisierte_Erzeugung_2024_Viertelstunde", 2, 4),
        ("Realisierter_Stromverbrauch_2024_Viertelstunde", 2, 4),
        ("Windenergie_Prognose_2020", 3, 1),
    ],
)
def test_smard_and_50hertz(power, real_data, stem, time_columns, factor, part):
    path = real_data / "formats" / f"{stem}.{part}.csv"
    raw = pd.read_csv(path, sep=";", decimal=",", thousands=".", na_values="-", converters={0: str})
    readings = power(path, timezone="Europe/Berlin" if part == "head" else None)
    np.testing.assert_allclose(readings.values, raw.iloc[:, time_columns:] * factor)
    assert_unbroken(readings, pd.to_datetime(raw.iloc[0, 0], dayfirst=True), "Europe/Berlin")
    assert readings.interval_means and not readings.faults


@pytest.mark.parametrize("part", ["head", "dst_mar", "dst_oct"])
def test_entsoe_load(power, real_data, part):
    path = real_data / "formats" / f"old_TotalLoad_DE-LU_2022.{part}.csv"
    raw, readings = pd.read_csv(path).dropna(), power(path)
    np.testing.assert_allclose(readings.values["Actual Total Load"], raw.iloc[:, 2])
    assert_unbroken(readings, pd.to_datetime(raw.iloc[0, 0][:16], dayfirst=True), "Europe/Berlin")


def test_entsoe_generation(power, real_data):
    path = real_data / "formats" / "new_GENERATION_PER_TYPE_DE-LU_2026-05-10.csv"
    readings = power(path)
    np.testing.assert_allclose(readings.values.to_numpy().T.ravel(), pd.read_csv(path, na_values="n/e").iloc[:, 3])
    assert_unbroken(readings, "2026-05-10", "Europe/Berlin")


def test_kpx_regions(power, real_data):
    path = real_data / "formats" / "kpx_regional_generation_2023-12.head.csv"
    readings = power(path, timezone="Asia/Seoul")
    np.testing.assert_allclose(readings.values.unstack().dropna(), pd.read_csv(path, encoding="cp949").iloc[:, 4])
    assert_unbroken(readings, "2023-12-01", "Asia/Seoul", "h")


def test_kpx_demand_changes_its_unit(power, real_data):
    readings = power(real_data / "jeju" / "kpx_demand_*.csv", timezone="Asia/Seoul", unit="kWh", unit_changes="value")
    assert_unbroken(readings, "2023-01-01", "Asia/Seoul", "h")
    assert readings.values["value"].between(300, 1300).all()
    assert [fault.first for fault in readings.faults] == [pd.Timestamp("2023-10-01", tz="Asia/Seoul")]


def test_kpx_curtailment_sums_to_its_daily_totals(power, real_data):
    path = real_data / "records" / "kpx_curtailment_2023.csv"
    totals = pd.read_csv(path, encoding="cp949").iloc[:, 3:27].sum().sum()
    assert power(path, unit="MWh").values.sum().sum() == pytest.approx(totals)


@pytest.mark.parametrize(
    ("name", "options", "column", "factor"),
    [
        ("jeju/wind_solar_2022-01_2023-11.csv", {}, slice(1, 3), 1),
        ("jeju/wind_solar_2023-12_2024-12.csv", {}, slice(1, 3), 1),
        ("gefcom2012/train.csv", {"unit": "share"}, slice(1, 8), 1),
        ("scada/T1.csv", {"columns": ["LV ActivePower"]}, slice(1, 2), 0.001),
    ],
)
def test_measured_wind_and_sun_come_through_unchanged(power, real_data, name, options, column, factor):
    readings = power(real_data / name, **options)
    np.testing.assert_allclose(readings.values, pd.read_csv(real_data / name).iloc[:, column] * factor)


def test_eday(power, real_data):
    readings = power(real_data / "scada" / "eday-winter-2018-2019.csv", columns=["Power Mean", "column 35"])
    assert readings.values.index[[0, -1]].strftime("%F %R").tolist() == ["2018-12-01 00:00", "2019-02-28 23:50"]
    assert 0.8 < readings.values["Power Mean"].max() < 1
    assert readings.values["column 35"].max() < 65535
    assert readings.interval == timedelta(minutes=10)


def test_gefcom2014(power, weather, real_data):
    files = real_data / "gefcom2014" / "Task15_W_Zone1*.csv"
    raw = pd.read_csv(real_data / "gefcom2014" / "Task15_W_Zone10.csv")
    readings = power(files, name_column="ZONEID", value_column="TARGETVAR", unit="share", shift="1096d")
    np.testing.assert_allclose(readings.values["10"], raw["TARGETVAR"])
    assert_unbroken(readings, "2015-01-01 01:00", "UTC", "h")
    forecast = weather(files).values.query("site == '10'")
    np.testing.assert_allclose(forecast["wind_speed"], np.hypot(raw["U100"], raw["V100"]))
    assert "TARGETVAR" not in forecast


def test_gefcom2012_forecast_runs(weather, real_data):
    values = weather(real_data / "gefcom2012" / "windforecasts_wf1.csv").values.sort_values(["issued", "time"])
    raw = pd.read_csv(real_data / "gefcom2012" / "windforecasts_wf1.csv")
    np.testing.assert_allclose(values["wind_speed"], raw["ws"])
    np.testing.assert_allclose((values["time"] - values["issued"]) / pd.Timedelta("1h"), raw["hors"])


def test_dwd(weather, real_data):
    path = real_data / "formats" / "produkt_zehn_min_ff_20200101_20201231_05705.txt"
    values, raw = weather(path).values, pd.read_csv(path, sep=";").replace(-999, np.nan)
    assert list(values) == ["time", "site", "wind_speed", "wind_direction"]
    np.testing.assert_allclose(values[["wind_speed", "wind_direction"]], raw[["FF_10", "DD_10"]])


def test_kma(weather, real_data):
    path = real_data / "jeju" / "kma_asos_2023.csv"
    values = weather(path, timezone="Asia/Seoul").values.sort_values(["site", "time"])
    raw = pd.read_csv(path, encoding="cp949")
    np.testing.assert_allclose(values["irradiance"], raw["일사(MJ/m2)"] * 1e6 / 3600)
    assert not any("QC" in name for name in values)


def test_open_meteo(weather, real_data):
    path = real_data / "formats" / "open-meteo-52.52N13.42E38m.csv"
    raw = pd.read_csv(path, skiprows=3)
    np.testing.assert_allclose(weather(path).values["wind_speed"], raw["wind_speed_120m (km/h)"] / 3.6)
    assert len(weather(real_data / "formats" / "open-meteo_single_model.json").values) == 7 * 24


def test_curtailment_records_are_listed_by_their_start(printed, real_data):
    path = real_data / "records" / "shnetz.xlsx"
    starts = pd.to_datetime(pd.read_excel(path)["Start"], dayfirst=True).dt.tz_localize("Europe/Berlin")
    assert printed(path, timezone="Europe/Berlin").times == sorted(starts.dt.tz_convert("UTC").dt.strftime("%FT%R"))


def test_a_leaderboard_is_no_time_series(printed, real_data):
    with pytest.raises(InputError, match="no time series"):
        printed(real_data / "gefcom2014" / "leaderboard.csv")
