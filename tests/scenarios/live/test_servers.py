from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest
import requests

import gridtwin
from adapters.feeds.open_meteo import OpenMeteo
from tests import coast
from tests.scenarios.live.site import STEP, Site
from tests.servers import Influxd, Mock, no_settings_from_outside  # noqa: F401

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
NOON = pd.Timestamp("2024-01-05 12:00Z")
SITES = {"North": {"longitude": 9.02, "latitude": 54.24}, "South": {"longitude": 9.02, "latitude": 54.13}}
UNITS = {"wind_speed_100m": "km/h", "wind_direction_100m": "°", "temperature_2m": "°C"}
UNITS |= {"shortwave_radiation_instant": "W/m²"}
CUSTOMER_HOSTS = ["customer-api.open-meteo.com", "customer-previous-runs-api.open-meteo.com"]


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
    """Open-Meteo after its source: whole days in UTC, km/h unless asked otherwise, a list for several places.

    The wind is 5 m/s more in the nearest cell than on land, and 1 m/s less for each day that a run is older.
    """

    def __init__(self, today, has_past_runs=True):
        self.today, self.has_past_runs, self.speed_m_s, self.failure = today, has_past_runs, 12.0, None

    def __call__(self, request):
        query, host = request.query, request.headers["Host"]
        asked = {name: name.partition("_previous_day")[::2] for name in query["hourly"].split(",")}
        if self.failure:
            return self.failure
        if "apikey" in query and host.endswith("open-meteo.com") and not host.startswith("customer-"):
            return 303, "", {"Location": f"https://customer-{host}{request.path}"}
        known = {variable for variable, _ in asked.values()} <= set(UNITS)
        if request.path != "/v1/forecast" or not known or int(query.get("past_days", 0)) > 92:
            return 400, {"error": True, "reason": "Cannot initialize from invalid String value"}
        hours, in_m_s = self._hours(query), query.get("wind_speed_unit") == "ms"
        speed_m_s = self.speed_m_s - 5 * (query.get("cell_selection") != "nearest")
        hourly = {"time": hours.as_unit("s").asi8.tolist() if query["timeformat"] == "unixtime" else []}
        units = {"time": "unixtime"}
        for name, (variable, days) in asked.items():
            is_speed = variable == "wind_speed_100m"
            value = (speed_m_s - int(days or 0)) * (1 if in_m_s else 3.6) if is_speed else 5.0
            is_stored = not days or (self.has_past_runs and host.removeprefix("customer-") != "api.open-meteo.com")
            hourly[name] = [value if is_stored else None] * (len(hours) - 1) + [None]
            units[name] = "m/s" if is_speed and in_m_s else UNITS[variable]
        answers = [
            {"latitude": float(latitude), "utc_offset_seconds": 0, "hourly_units": units, "hourly": hourly}
            for latitude in query["latitude"].split(",")
        ]
        return 200, answers if len(answers) > 1 else answers[0]

    def _hours(self, query):
        if "start_date" in query:
            first, end = pd.Timestamp(query["start_date"], tz="UTC"), pd.Timestamp(query["end_date"], tz="UTC") + DAY
        else:
            first, end = self.today - int(query["past_days"]) * DAY, self.today + int(query["forecast_days"]) * DAY
        return pd.date_range(first, end, freq="1h", inclusive="left")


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
            assert len(server.requests) == 2
            np.testing.assert_allclose(site.known.weather_forecast.ahead(site.known.now - 24, 0)[:, 0], 11)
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
    assert not site.run.events.message.str.contains("k3y|past runs").any()


@pytest.fixture
def open_meteo(monkeypatch):
    """The mock gets every request, whatever its address, with the host that it was meant for."""
    send = requests.adapters.HTTPAdapter.send

    def diverted(adapter, request, **options):
        address = urlsplit(request.url)
        request.url, request.headers["Host"] = f"{server.url}{address.path}?{address.query}", address.netloc
        return send(adapter, request, **options | {"proxies": {}})

    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", diverted)
    with Mock(Forecasts(NOON.normalize())) as server:
        yield server


def first_arrival(url, horizon=6 * HOUR):
    return OpenMeteo(url, {"North": (9.02, 54.24)}, horizon, 100 * DAY, "open_meteo").fetch(NOON, None)


@pytest.mark.parametrize(
    ("url", "key", "hosts"),
    [
        ("https://api.open-meteo.com", "", ["api.open-meteo.com", "previous-runs-api.open-meteo.com"]),
        ("https://api.open-meteo.com", "k3y", CUSTOMER_HOSTS),
        ("https://customer-api.open-meteo.com", "k3y", CUSTOMER_HOSTS),
        ("https://api.open-meteo.com.test", "k3y", ["api.open-meteo.com.test"] * 2),
    ],
)
def test_the_host_follows_from_the_url_and_the_key(open_meteo, monkeypatch, url, key, hosts):
    monkeypatch.setenv("OPEN_METEO_API_KEY", key)
    arrival = first_arrival(url)
    assert [request.headers["Host"] for request in open_meteo.requests] == hosts
    assert (arrival.troubles, arrival.losses) == ([], [])


def test_a_redirect_is_not_followed(open_meteo, monkeypatch):
    monkeypatch.setenv("OPEN_METEO_API_KEY", "k3y")
    open_meteo.answer.failure = 303, "", {"Location": "https://elsewhere.test/v1/forecast?apikey=k3y"}
    (trouble,) = first_arrival("http://weather.test").troubles
    assert len(open_meteo.requests) == 1
    assert "303" in str(trouble) and "k3y" not in str(trouble)


@pytest.mark.parametrize("horizon", [6 * HOUR, 48 * HOUR])
def test_past_runs_cover_the_horizon_and_are_not_known_before_they_were_published(open_meteo, horizon):
    values = first_arrival("https://api.open-meteo.com", horizon).readings[0].values
    past = values[values.issued < NOON]
    initialised_by = past.time - (12 - past.wind_speed) * DAY
    assert (past.issued >= initialised_by + 9 * HOUR).all()  # the slowest of the usual models takes nine hours
    reach = past.groupby("issued").time.max()
    assert reach.index[0] <= NOON - 100 * DAY
    assert (reach >= reach.index.to_series().shift(-1, fill_value=NOON) + horizon).all()


def test_a_passing_fault_does_not_put_past_days_in_the_place_of_past_runs(tmp_path):
    forecasts, busy = Forecasts(NOON.normalize()), (429, {"error": True, "reason": "Minutely limit exceeded"})
    with Mock(lambda request: busy if "start_date" in request.query else forecasts(request)) as server:
        site = Site(tmp_path, NOON, sites=SITES, **{"feeds.weather_forecast.open_meteo.url": server.url})
        with pytest.raises(gridtwin.InputError, match="Try again later"), site.live():
            pytest.fail("it started")


def test_the_user_is_told_if_there_are_no_past_runs(tmp_path):
    with Mock(Forecasts(NOON.normalize(), has_past_runs=False)) as server:
        site = Site(tmp_path, NOON, sites=SITES, **{"feeds.weather_forecast.open_meteo.url": server.url})
        with site.live():
            np.testing.assert_allclose(site.known.weather_forecast.ahead(site.known.now - 24, 0)[:, 0], 12)
    assert site.run.events.message.str.contains("no past runs.*quantiles may be too narrow").sum() == 1
