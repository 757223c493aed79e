import numpy as np
import pandapower as pp
import pandas as pd
import pytest
import simbench

from adapters.errors import InputError
from adapters.grid.files.load import load_grid
from scenarios.build.inputs.assembly import inputs_of
from scenarios.config.loading import load_scenario
from tests import coast

NOON = pd.Timestamp("2024-01-05 12:00Z")


@pytest.fixture
def inputs(tmp_path):
    return lambda **keys: inputs_of(load_scenario(coast.write_scenario(tmp_path, **keys)), "scenario.yaml")


def power(inputs, time=NOON):
    values = inputs.coupling.power_mva(inputs.truth[inputs.feeds.calendar.row(time)])
    return dict(zip(inputs.grid.model.grid.injections.name, values, strict=True))


def known(inputs, time=NOON):
    return inputs.feeds.known_at(inputs.feeds.calendar.row(time))


def wind_forecast(inputs, time=NOON):
    view = known(inputs, time)
    return view.weather_forecast.ahead(np.array(view.now), inputs.sources.site)[..., 0]


def test_a_name_matches_whether_its_umlaut_is_one_character_or_two(inputs):
    net = coast.coast_net()
    net.load["name"] = "Süd"
    load = coast.load().set_axis(["Su\N{COMBINING DIAERESIS}d"], axis="columns")
    assert power(inputs(net=net, feeds={"load": load}))["Süd"].real == pytest.approx(coast.load().Town[NOON])


def test_a_load_keeps_its_power_factor_unless_a_reactive_feed_is_given(inputs):
    load = coast.load() * 0 + 80
    assert power(inputs(feeds={"load": load}))["Town"] == pytest.approx(80 + 20j)
    assert power(inputs(feeds={"load": load, "load_reactive": load / 16}))["Town"] == pytest.approx(80 + 5j)


def test_an_element_without_a_feed_keeps_its_scaled_value_and_the_run_says_so(inputs):
    net = coast.coast_net()
    net.sgen["scaling"] = 0.5
    found = inputs(net=net, feeds={"generation": coast.wind()[["North"]]})
    assert power(found) == pytest.approx({"North": coast.wind().North[NOON], "South": 15, "Town": 40 + 10j})
    assert "they keep their values in the grid: South, Town." in found.notes[-1]


def test_a_regional_series_is_spread_by_capacity_and_forecast_once(inputs):
    region = coast.wind()[["North"]].rename(columns={"North": "Region"})
    found = inputs(feeds={"generation": (region, {"spread": {"Region": "wind"}, "scale": 0.8})})
    assert [power(found)["North"], power(found)["South"]] == pytest.approx(region.Region[NOON] * np.array([0.5, 0.3]))
    assert len(found.sources) == 1


def test_names_match_whatever_their_case_and_spacing_or_by_row(inputs):
    found = inputs(feeds={"generation": coast.wind().set_axis([" NORTH", "sgen 1"], axis=1)})
    assert [power(found)["North"], power(found)["South"]] == pytest.approx(coast.wind().loc[NOON].tolist())


def test_generators_and_storage_take_feeds_in_pandapowers_signs(inputs):
    net = coast.coast_net()
    pp.create_gen(net, 1, 10, name="Gas")
    pp.create_storage(net, 2, 0, 10, name="Battery")
    feeds = {
        "generation": coast.load().set_axis(["Gas"], axis=1),
        "storage": -coast.load().set_axis(["Battery"], axis=1),
    }
    found = power(inputs(net=net, feeds=feeds))
    assert (found["Gas"], found["Battery"]) == pytest.approx((40, -40))


def test_hourly_energy_keeps_each_hours_total_and_is_known_after_the_hour(inputs):
    hourly = coast.wind("1h")[["North"]]
    found = inputs(feeds={"generation": hourly.rename(columns={"North": "North [MWh]"})})
    assert power(found, NOON + pd.Timedelta("45min"))["North"] == pytest.approx(hourly.North[NOON])
    assert 100 * known(found).sources.latest[0] == pytest.approx(hourly.North[NOON - pd.Timedelta("1h")])


@pytest.mark.parametrize(
    ("interval", "options"), [("15min", {"delay": "20min"}), ("10min", {}), ("1h", {}), ("1h", {"resample": "hold"})]
)
def test_a_sound_feed_is_never_overdue(inputs, interval, options):
    found = inputs(feeds={"generation": (coast.wind(interval), options)})
    for row in found.rows:
        found.feeds.known_at(row)
        assert [(health.overdue, health.faulty) for health in found.feeds.health(row)] == [(0, {})]
    assert found.data_quality == []


def test_faults_are_counted_and_hidden_from_the_models(inputs):
    wind = coast.wind()
    wind.loc["2024-01-05 01:00":"2024-01-05 01:30", "North"] = np.nan
    wind.loc["2024-01-05 04:00":"2024-01-05 07:45", "North"] = 41.5
    wind.loc["2024-01-05 10:00", "North"] = 900
    found = inputs(feeds={"generation": wind[["North"]].drop(pd.Timestamp("2024-01-05 11:00Z"))})
    assert {row["fault"]: row["readings"] for row in found.data_quality} == {"missing": 4, "stuck": 4, "impossible": 1}
    assert np.isnan(known(found).sources.values).sum() == 9
    bridged = wind.North[["2024-01-05 09:45Z", "2024-01-05 10:15Z"]].mean()
    assert power(found, pd.Timestamp("2024-01-05 10:00Z"))["North"] == pytest.approx(bridged)


def test_a_plant_takes_the_named_site_else_its_own_else_the_nearest(inputs):
    def speeds(names, **keys):
        rows = [
            pd.DataFrame({"site": site, "wind_speed": float(speed)}, coast.times("1h"))
            for speed, site in enumerate(names, 1)
        ]
        return wind_forecast(inputs(feeds={"generation": coast.wind(), "weather_forecast": pd.concat(rows)}, **keys))[
            :, 0
        ].tolist()

    places = {"inland": {"longitude": 9, "latitude": 54.1}, "shore": {"longitude": 9, "latitude": 54.3}}
    assert speeds(["inland", "shore"], sites=places) == [2, 1]
    assert speeds(["inland", "shore", "South"], sites=places) == [2, 3]
    assert speeds(["inland", "shore", "South"], sites=places, plants={"wind": {"site": "inland"}}) == [1, 1]
    assert speeds(["anywhere"]) == [1, 1]


def test_the_newest_forecast_run_that_has_arrived_applies(inputs):
    runs = [
        pd.DataFrame(
            {"issued": issued, "wind_speed": float(issued.hour)},
            coast.times("1h", issued, issued + pd.Timedelta("24h")),
        )
        for issued in coast.times("6h")
    ]
    found = inputs(feeds={"generation": coast.wind(), "weather_forecast": (pd.concat(runs), {"delay": "2h"})})
    assert (wind_forecast(found, NOON + pd.Timedelta("105min")) == 6).all()
    assert (wind_forecast(found, NOON + pd.Timedelta("2h")) == 12).all()


def test_a_forecast_without_runs_is_known_a_horizon_ahead_and_no_further(inputs):
    forecast = pd.DataFrame({"wind_speed": coast.times("1h").hour.astype(float)}, coast.times("1h"))
    found = inputs(feeds={"generation": coast.wind(), "weather_forecast": forecast})
    assert wind_forecast(found, NOON + pd.Timedelta("30min"))[0, -5:].tolist() == [17.5, 17.75, 18, 18, 18]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"feeds": {"generation": coast.wind().rename(columns={"North": "Nort"})}},
            r"generation.csv: the column 'Nort' names no plant.*\nDid you mean 'North'",
        ),
        ({"feeds": {"load": coast.wind()}}, r"'North' names no load"),
        ({"feeds": {"generation": coast.wind().set_axis(["North", "sgen 0"], axis=1)}}, r"both drive North"),
        ({"feeds": {"generation": coast.wind() * 1000}}, r"beyond the installed capacity of 100 MW.\n.*unit"),
        ({"feeds": {"generation": -coast.wind()}}, r"is negative.\nSet feeds.generation.scale to -1"),
        (
            {"start": "2024-01-02", "forecast": {"model": "rlstm"}},
            r"too little history.*\nSet start to 2024-01-04 00:00",
        ),
        ({"end": "2024-02-01"}, r"cover 2024-01-01 00:00 to 2024-01-07 00:15, but the run"),
        ({"plants": {"Nord": {"type": "wind"}}}, r"'Nord' names no plant.*\nDid you mean 'North'"),
        ({"plants": {"solar": {"site": "coast"}}}, r"no plant of the grid is of the type solar.\nSet plants.NAME.type"),
        ({"n1": {"outages": ["Cable*"]}}, r"n1.outages: 'Cable\*' names no line or transformer"),
        (
            {"feeds": {"weather": coast.weather(coast.wind())}, "plants": {"North": {"site": "cost"}}},
            r"Did you mean 'coast'",
        ),
    ],
)
def test_a_mismatch_gets_its_file_and_a_remedy(inputs, keys, message):
    with pytest.raises(InputError, match=message):
        inputs(**keys)


def test_a_repeated_name_must_be_addressed_by_its_row(inputs):
    net = coast.coast_net()
    net.sgen["name"] = "North"
    with pytest.raises(InputError, match="sgen 0, sgen 1"):
        inputs(net=net, feeds={"generation": coast.wind()[["North"]]})


def test_simbench_profiles_are_simbenchs_own_values_also_in_summer_time():
    found = inputs_of(load_scenario("demo", {"start": "2016-07-01", "end": "2016-07-02"}), "demo")
    net = load_grid("simbench:1-HV-mixed--1-no_sw").net
    row = net.profiles["load"].index[net.profiles["load"].time == "01.07.2016 14:00"][0]
    ours = power(found, pd.Timestamp("2016-07-01 12:00Z"))
    for (table, column), values in simbench.get_absolute_values(net, profiles_instead_of_study_cases=True).items():
        got = np.array([ours[name] for name in net[table].name], complex)
        if len(got):
            np.testing.assert_allclose(got.real if column == "p_mw" else got.imag, values.loc[row], atol=1e-9)
    assert any("synthetic" in sentence for sentence in found.synthetic)


def test_gefcom_farms_drive_ten_groups_in_index_order_three_years_later(real_data):
    found = inputs_of(load_scenario("gefcom"), "gefcom")
    injections = found.grid.model.grid.injections
    ours = power(found, pd.Timestamp("2016-09-10 12:00Z"))
    for zone, group in enumerate(np.array_split(np.flatnonzero(injections.kind == "wind"), 10), 1):
        row = pd.read_csv(real_data / "gefcom2014" / f"Task15_W_Zone{zone}.csv", index_col="TIMESTAMP").loc[
            "20130910 12:00"
        ]
        np.testing.assert_allclose(
            [ours[name] for name in injections.name[group]], row.TARGETVAR * injections.capacity_mw[group]
        )
        source = found.sources.name.tolist().index(str(zone))
        assert wind_forecast(found, pd.Timestamp("2016-09-10 12:00Z"))[source, 0] == pytest.approx(
            np.hypot(row.U100, row.V100)
        )


def test_every_change_to_a_reading_shows_on_the_terminal_and_in_the_report(tmp_path):
    wind, load = coast.wind(), coast.load()
    wind.loc["2024-01-04 01:00", "North"], wind.loc["2024-01-04 02:00", "South"] = 101.0, 500.0
    wind.loc["2024-01-04 03:00", "South"] = -999
    load["2024-01-03":] *= 1000
    scenario = coast.write_scenario(tmp_path, feeds={"generation": wind, "load": load}, end="2024-01-05 01:00")
    terminal = coast.call("replay", scenario, "--out", tmp_path / "run").stderr
    report = (tmp_path / "run" / "report.html").read_text()
    for change in ("clipped", "impossible", "-999 is taken as a missing value", "divided by 1000"):
        assert change in terminal and change in report


def test_the_scale_that_a_negative_feed_is_told_to_take_works(inputs):
    wind = coast.wind() * [-1, 1]
    with pytest.raises(InputError, match=r'for this column alone, to \{"North": -1\}'):
        inputs(feeds={"generation": wind})
    found = power(inputs(feeds={"generation": (wind, {"scale": {"North": -1}})}))
    assert [found["North"], found["South"]] == pytest.approx(coast.wind().loc[NOON].tolist())
