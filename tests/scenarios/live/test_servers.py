import numpy as np
import pandas as pd
import pytest
import requests

import gridtwin
from tests import coast
from tests.scenarios.live.site import STEP, Site
from tests.servers import Influxd, Mock, no_settings_from_outside  # noqa: F401

NOON = pd.Timestamp("2024-01-05 12:00Z")
SITES = {"North": {"longitude": 9.02, "latitude": 54.24}, "South": {"longitude": 9.02, "latitude": 54.13}}
UNITS = {"wind_speed_100m": "km/h", "wind_direction_100m": "°", "temperature_2m": "°C"}
UNITS |= {"shortwave_radiation_instant": "W/m²"}


def write(server, table):
    lines = (f"meter,plant={name} kw={1000 * mw} {time.timestamp():.0f}" for (time, name), mw in table.stack().items())
    requests.post(f"{server.url}/write?db=scada&precision=s", "\n".join(lines), timeout=60).raise_for_status()


def test_readings_come_from_an_influxdb_that_is_down_for_a_while(tmp_path, monkeypatch):
    wind, query = coast.wind(), 'SELECT "kw" FROM "meter" WHERE $timeFilter GROUP BY "plant"'
    with Influxd(tmp_path, admin=("reader", "s3cret")) as server:
        server.query("CREATE DATABASE scada")
        with monkeypatch.context() as patch:
            patch.setattr(server, "url", server.url.replace("//", "//reader:s3cret@"))
            write(server, wind)
        feed = {"influx": {"url": server.url, "database": "scada", "query": query}, "unit": "kW"}
        site = Site(tmp_path, NOON, {}, **{"feeds.generation": feed, "curtailment.strategy": "none"})
        with pytest.raises(gridtwin.InputError, match=r"refuses the query \(401"), site.live():
            pytest.fail("it started")
        monkeypatch.setenv("INFLUX_TOKEN", "reader:s3cret")
        with site.live():
            server.kill()
            site.advance()
            assert "is not available" in site.problems
            server.start()
            site.advance()
            assert site.problems == ""
    np.testing.assert_allclose(site.run.steps.available_mw, wind.sum(axis=1)[[NOON, NOON, NOON + 2 * STEP]])
    np.testing.assert_allclose(pd.read_parquet(site.out / "readings" / "generation.parquet"), wind[: site.step])
    assert not any(b"s3cret" in file.read_bytes() for file in site.out.rglob("*.*"))


class Forecasts:
    """The forecast API as documented: whole days in UTC, km/h unless asked otherwise, a list for several places."""

    def __init__(self, today):
        self.today, self.speed_m_s, self.failure = today, 12.0, None

    def __call__(self, request):
        query, names = request.query, request.query["hourly"].split(",")
        if self.failure:
            return self.failure
        if request.path != "/v1/forecast" or set(names) - set(UNITS) or int(query["past_days"]) > 92:
            return 400, {"error": True, "reason": "Cannot initialize from invalid String value"}
        days = (-int(query["past_days"]), int(query["forecast_days"]))
        hours = pd.date_range(*(self.today + pd.Timedelta(days=each) for each in days), freq="1h", inclusive="left")
        in_m_s = query.get("wind_speed_unit") == "ms"
        values = dict.fromkeys(names, 5.0) | {"wind_speed_100m": self.speed_m_s * (1 if in_m_s else 3.6)}
        hourly = {name: [value] * (len(hours) - 1) + [None] for name, value in values.items()}
        hourly["time"] = hours.as_unit("s").asi8.tolist() if query["timeformat"] == "unixtime" else []
        units = UNITS | {"time": "unixtime"} | ({"wind_speed_100m": "m/s"} if in_m_s else {})
        answers = [
            {"latitude": float(latitude), "utc_offset_seconds": 0, "hourly_units": units, "hourly": hourly}
            for latitude in query["latitude"].split(",")
        ]
        return 200, answers if len(answers) > 1 else answers[0]


def forecast_speed(site):
    known = site.known
    return known.weather_forecast.ahead(known.now, 0)[:, 0]


@pytest.mark.parametrize("sites", [SITES, {"North": SITES["North"]}])
def test_the_last_open_meteo_run_serves_until_a_new_one_comes(tmp_path, monkeypatch, sites):
    monkeypatch.setenv("OPEN_METEO_API_KEY", "k3y-of-ours")
    failures = {
        "429, Minutely API request limit": (429, {"error": True, "reason": "Minutely API request limit exceeded."}),
        "400, Invalid key ***": (400, {"error": True, "reason": "Invalid key k3y-of-ours"}),
        "502, Bad Gateway": (502, "<html>"),
        "not the forecast": (200, '{"hourly": {"time": [17044'),
    }
    with Mock(api := Forecasts(NOON.normalize())) as server:
        site = Site(tmp_path, NOON, sites=sites, **{"feeds.weather_forecast.open_meteo.url": server.url})
        with site.live():
            site.advance(11)
            assert len(server.requests) == 1
            for message, api.failure in list(failures.items())[: 2 * len(sites)]:
                site.advance()
                assert message in site.problems
                np.testing.assert_allclose(forecast_speed(site), 12)
            api.failure, api.speed_m_s = None, 20.0
            site.advance(2)
            known = site.known
            np.testing.assert_allclose(forecast_speed(site), 20)
            np.testing.assert_allclose(known.weather_forecast.ahead(known.now - 1, 0)[:, 0], 12)
    assert server.requests[0].query["apikey"] == "k3y-of-ours"
    assert not site.run.events.message.str.contains("k3y").any()
