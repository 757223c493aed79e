"""Wind without a meter or a history, clusters of stations, and vertical flows, from a scenario file."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from adapters.errors import InputError
from scenarios.build.forecasters import forecasting_of, trial_rows
from scenarios.build.inputs.assembly import inputs_of
from scenarios.config.loading import load_scenario
from tests import coast

NOON = pd.Timestamp("2024-01-05 12:00Z")
DERIVED = {"South": {"from_weather": True}}


@pytest.fixture
def inputs(tmp_path):
    return lambda **keys: inputs_of(load_scenario(coast.write_scenario(tmp_path, **keys)), "scenario.yaml")


def power_mw(inputs):
    times = pd.to_datetime(inputs.feeds.calendar.unix_s, unit="s", utc=True)
    return pd.DataFrame(inputs.coupling.power_mva(inputs.truth).real, times, inputs.grid.model.grid.injections.name)


def known(inputs, time=NOON):
    return inputs.feeds.known_at(inputs.feeds.calendar.row(time))


def station(name, speed, freq="1h"):
    """A ripple keeps a steady wind from counting as a stuck sensor."""
    times = coast.times(freq)
    return pd.DataFrame({"site": name, "wind_speed": speed + 1e-6 * (np.arange(len(times)) % 2)}, times)


def mixed_net():
    net = coast.coast_net()
    pp.create_sgen(net, 1, 0, sn_mva=50, name="Hill", type="Wind")
    pp.create_sgen(net, 1, 0, sn_mva=10, name="Roofs", type="PV")
    pp.create_sgen(net, 1, 4, name="Biogas")
    return net


def flow_feeds(freq="15min"):
    hill = coast.wind(freq).North / 2
    return {"vertical_flow": coast.load(freq).sub(hill, axis=0), "weather": coast.weather(coast.wind(freq))}


@pytest.mark.parametrize(
    ("speed", "keys", "share"),
    [
        (10, {"commissioning_year": 1999, "hub_height_m": 10}, 0.603),
        (10, {"commissioning_year": 2020, "weather_height_m": 136}, 0.896),
        (5, {"hub_height_m": 40, "hellmann_exponent": 0.5}, 0.75),
        (10 / 10**0.28, {}, 0.75),
    ],
)
def test_a_plant_from_the_weather_follows_the_curve_of_its_year_at_its_hub(inputs, speed, keys, share):
    found = inputs(feeds={"weather": station("coast", speed)}, plants={"South": {"from_weather": True, **keys}})
    assert power_mw(found).loc[NOON, ["South", "North"]].tolist() == pytest.approx([60 * share, 50], abs=0.05)
    assert found.synthetic == ["The power of South is synthetic: a power curve of the wind."]
    assert any("taken to be at 10 m" in note for note in found.notes) == ("weather_height_m" not in keys)


def test_a_column_comes_before_the_weather(inputs):
    feeds = {"generation": coast.wind()[["North"]], "weather": station("coast", 5)}
    found = inputs(feeds=feeds, plants={"wind": {"from_weather": True}})
    assert dict(zip(found.sources.name, found.sources.metered, strict=True)) == {"North": True, "South": False}


def test_derived_power_is_known_no_sooner_than_its_wind(inputs):
    found = inputs(feeds={"weather": (station("coast", 5), {"delay": "30min"})}, plants=DERIVED)
    assert known(found, NOON + pd.Timedelta("15min")).sources.age.tolist() == [5]
    assert [health.feed for health in found.feeds.health(found.feeds.calendar.row(NOON) + 1)] == ["weather"]


def test_a_regional_series_has_its_plants_capacity_in_each_age_group(inputs):
    region = (coast.wind()[["North"]].set_axis(["Region"], axis=1), {"spread": {"Region": "wind"}})
    plants = {"North": {"commissioning_year": 2001, "hub_height_m": 65}, "South": {"commissioning_year": 2018}}
    sources = inputs(feeds={"generation": region}, plants=plants).sources
    assert sources.age_share[0] == pytest.approx([100 / 160, 0, 60 / 160])
    assert sources.hub_height_m[0, [0, 2]] == pytest.approx([65, 136])


def test_a_cluster_is_the_mean_of_its_stations_with_their_gaps_filled(inputs):
    speed = 3 + coast.wind("1h").North / 20
    weather = pd.concat([station("a", speed), station("b", 2 * speed).drop(NOON), station("c", 20)])
    found = inputs(feeds={"generation": coast.wind(), "weather": weather}, plants={"wind": {"site": ["a", "b"]}})
    assert known(found).weather.latest[0] == pytest.approx(1.5 * speed[NOON], abs=1e-4)
    assert [(row["series"], row["first"], row["readings"]) for row in found.data_quality] == [
        ("wind_speed at b", NOON, 1)
    ]


def test_a_mostly_empty_weather_column_is_no_feature(inputs):
    weather = station("coast", 5).assign(humidity=80.0, snow=np.nan)
    weather.iloc[::10, -1] = 2.0
    found = inputs(feeds={"generation": coast.wind(), "weather": weather})
    assert known(found).weather_variables == ("wind_speed", "humidity")
    assert any("mostly empty, and are ignored: snow" in note for note in found.notes)


@pytest.mark.parametrize("plants", [{}, DERIVED], ids=["readings begin after the start", "no meter"])
def test_a_farm_without_history_has_errors_that_move_with_its_neighbours(tmp_path, plants):
    wind = coast.wind()
    forecast = coast.weather(coast.wind(seed=1))
    wind.loc[:NOON, "South"] = np.nan
    feeds = {"generation": wind[["North"]] if plants else wind, "weather_forecast": forecast}
    scenario = load_scenario(coast.write_scenario(tmp_path, feeds=feeds, plants=plants))
    found = inputs_of(scenario, "scenario.yaml")
    assert found.sources.name[~found.sources.has_history].tolist() == ["South"]
    forecasting = forecasting_of(scenario, found)
    forecasting.prepare(found.feeds, trial_rows(found), lambda done: None)
    errors = forecasting.forecast(found.feeds.known_at(found.rows.start))[1].errors[3]
    assert np.corrcoef(errors.T)[0, 1] > 0.7
    assert errors.std(axis=0).min() > 0.02


def test_a_feed_of_new_farms_alone_needs_no_history_if_there_is_weather(inputs):
    feeds = {"generation": coast.wind()[NOON:], "weather_forecast": station("coast", 8)}
    assert not inputs(feeds=feeds, forecast={"model": "rlstm"}).sources.has_history.any()


def test_the_parts_of_a_vertical_flow_add_up_to_it_and_the_wind_is_found(inputs):
    feeds = flow_feeds()
    found = inputs(net=mixed_net(), feeds=feeds)
    power = power_mw(found)[coast.START : coast.END]
    net = power.Town - power.Hill - power.Roofs - power.Biogas
    np.testing.assert_allclose(net, feeds["vertical_flow"].Town[net.index], atol=1e-6)
    assert (power.Hill - coast.wind().North[net.index] / 2).abs().mean() < 2.5
    assert found.synthetic == ["Only the net flow is measured at Town. Its load, wind and solar parts are estimates."]


def test_a_plant_with_a_column_of_its_own_is_not_behind_the_transformer(inputs):
    hill = coast.wind()[["South"]].set_axis(["Hill"], axis=1) / 2
    power = power_mw(inputs(net=mixed_net(), feeds={"vertical_flow": coast.load(), "generation": hill})).loc[NOON]
    assert (power.Town - power.Roofs - power.Biogas, power.Hill) == pytest.approx((40, hill.Hill[NOON]))


def test_no_part_that_is_known_depends_on_later_readings(inputs):
    """The net flow is quarter-hourly, so most of it comes before the hourly wind around it does."""
    cut = NOON + pd.Timedelta("30min")
    feeds = flow_feeds() | {"weather": flow_feeds("1h")["weather"]}
    first = known(inputs(net=mixed_net(), feeds=feeds), cut).sources
    feeds["vertical_flow"].loc[cut + pd.Timedelta("1min") :] *= -2
    feeds["weather"].loc[cut:, "wind_speed"] += 5
    np.testing.assert_array_equal(known(inputs(net=mixed_net(), feeds=feeds), cut).sources.values, first.values)
    assert not first.age.any()


def test_the_separation_is_refitted_as_the_run_goes(inputs):
    times = coast.times("1h", last="2024-03-01")
    speed = pd.Series(5 + 3 * np.sin(np.arange(len(times)) / 2.9), times)
    share = 1 / (1 + np.exp(5 - speed) ** 2) * np.where(times < coast.START, 0.3, 0.9)
    feeds = {"vertical_flow": (40 - 50 * share).to_frame("Town"), "weather": speed.to_frame("wind_speed")}
    net = mixed_net()
    net.sgen = net.sgen[net.sgen.name != "Roofs"]
    error = (power_mw(inputs(net=net, feeds=feeds, step="1h", end="2024-02-29")).Hill - 50 * share).abs()
    assert error["2024-02-20":"2024-02-28"].mean() < 2 < error["2024-01-06":"2024-01-11"].mean()


def test_separated_wind_is_forecast_and_curtailed_in_a_replay(replay):
    net = coast.coast_net()
    net.load["bus"], net.sgen["sn_mva"] = 3, [200, 60]
    feeds = flow_feeds() | {"vertical_flow": coast.load().sub(1.9 * coast.wind().North, axis=0)}
    feeds["weather_forecast"] = feeds["weather"]
    run = replay(net=net, feeds=feeds, plants=DERIVED, forecast={"model": "node"}, end="2024-01-05 12:00")
    north, town = (run.injections[run.injections.name == name].set_index("time") for name in ("North", "Town"))
    np.testing.assert_allclose(town.p_mw - north.available_mw, feeds["vertical_flow"].Town[town.index], atol=1e-3)
    assert (north.p_mw < north.available_mw - 10).any()
    assert set(run.forecasts.name) == {"North", "South"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"plants": DERIVED, "feeds": {}}, r"from_weather needs a wind speed for South.*\nGive feeds.weather"),
        ({"plants": {"Roofs": {"from_weather": True}}}, r"from_weather is for wind plants, and these are none: Roofs"),
        (
            {"plants": DERIVED, "feeds": {"weather": pd.concat([station("a", 5), station("b", 5)])}},
            r"its site has none.\n.*plants.South.site",
        ),
        (
            {"feeds": flow_feeds(), "plants": {"Hill": {"site": ["coast", "cost"]}}},
            r"no weather feed has the site 'cost'",
        ),
        ({"feeds": {"vertical_flow": coast.load()}}, r"vertical_flow.csv: separating Town needs.*\nGive feeds.weather"),
        ({"feeds": flow_feeds() | {"load": coast.load()}}, r"feeds.load drives Town as well"),
        ({"feeds": flow_feeds(), "start": "2024-01-02"}, r"separating a net flow needs 3d"),
        ({"forecast": {"model": "physical"}}, r"forecast.model physical needs a wind speed.*\nGive feeds.weather"),
    ],
)
def test_what_cannot_be_derived_is_refused_with_a_remedy(inputs, keys, message):
    with pytest.raises(InputError, match=message):
        inputs(net=mixed_net(), **keys)
