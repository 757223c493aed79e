"""Ratings by weather, feed and season, on the coastal grid, whose lines are rated 0.5 kA."""

import numpy as np
import pandas as pd
import pytest

from adapters.errors import InputError
from scenarios.build.inputs.assembly import inputs_of
from scenarios.build.ratings.assembly import ratings_of
from scenarios.build.ratings.conductors import diameter_mm
from scenarios.config.loading import load_scenario
from tests.coast import coast_net, load, times, weather, wind, write_scenario
from twin.rating.thermal import Conductor
from twin.risk.ensemble import ForecastEnsemble

NOON = pd.Timestamp("2024-01-05 12:00", tz="UTC")
DYNAMIC = {"dynamic": True}


def overhead_net():
    """The branches are Inner a, Outer a, Inner b, Outer b, which is a cable, and two transformers."""
    net = coast_net()
    net.line["type"], net.line["std_type"] = ["ol", "ol", "ol", "cs"], "149-AL1/24-ST1A 110.0"
    return net


def steady(wind_speed, site="coast", **more):
    return pd.DataFrame({"site": site, "wind_speed": wind_speed + np.arange(len(times())) % 2 * 1e-3, **more}, times())


@pytest.fixture
def rate(tmp_path):
    """Gives the ratings, their notes, and the row of noon."""

    def build(feeds, net=None, **keys):
        scenario = load_scenario(
            write_scenario(tmp_path, net or overhead_net(), {"generation": wind()} | feeds, **keys)
        )
        inputs = inputs_of(scenario, "test")
        return *ratings_of(scenario, inputs), inputs.feeds.calendar.row(NOON)

    return build


def expected(ratings, now):
    return ratings.added_to(ForecastEnsemble(np.zeros((24, 2)), np.zeros((24, 1, 2))), now)


@pytest.mark.parametrize(
    ("std_type", "diameter"), [("Al/St_265/35", 22.4), ("243-AL1/39-ST1A 110.0", 21.8), ("490-AL1/64-ST1A", 30.6)]
)
def test_the_diameter_follows_from_the_type(std_type, diameter):
    assert diameter_mm(std_type) == pytest.approx(diameter, rel=0.01)


def test_the_weather_rates_overhead_lines_alone(rate):
    ratings, _, noon = rate({"weather": steady(5, temperature=20.0, irradiance=100.0)}, ratings=DYNAMIC)
    conductor, at_conductor = Conductor(0.017, 80, 0.8, 0.8), 5 * np.log(10 / 0.3) / np.log(100 / 0.3)
    now = conductor.cooling_w_per_m(np.array([at_conductor]), 30, np.array([20.0])) - 0.8 * 0.017 * 100
    static = conductor.cooling_w_per_m(np.array([0.6]), 90, np.array([35.0])) - 0.8 * 0.017 * 900
    capped = min(np.sqrt(now / static)[0], 1.5)
    assert ratings.actual(noon) == pytest.approx([capped] * 3 + [1] * 3, rel=1e-3)
    ratings, _, noon = rate(
        {"weather": steady(5, temperature=20.0, irradiance=100.0)}, ratings=DYNAMIC | {"max_percent": 300}
    )
    assert ratings.actual(noon)[0] == pytest.approx(np.sqrt(now / static)[0], rel=1e-3)


def test_a_line_takes_the_worse_of_the_sites_at_its_ends(rate):
    sites = {"calm": {"longitude": 9.02, "latitude": 54.02}, "windy": {"longitude": 9.02, "latitude": 54.2}}
    feeds = {"weather": pd.concat([steady(0.5, "calm", irradiance=900.0), steady(25, "windy", irradiance=900.0)])}
    ratings, notes, noon = rate(feeds, ratings=DYNAMIC, sites=sites)
    assert ratings.actual(noon)[:2] == pytest.approx([1, 1.5])
    assert "No feed has the temperature, so line ratings assume 35 °C." in notes


def test_the_future_is_rated_by_the_forecast_and_not_by_later_observations(rate):
    observed, forecast = steady(10.0), steady(10.0)
    forecast.loc[NOON + pd.Timedelta("2h") :, "wind_speed"] = 4.0
    calmed = observed.assign(wind_speed=observed.wind_speed - 9 * (observed.index > NOON))
    (one, _, noon), (other, _, _) = (
        rate({"weather": each, "weather_forecast": forecast}, ratings=DYNAMIC) for each in (observed, calmed)
    )
    rating = expected(one, noon).rating
    assert (rating == expected(other, noon).rating).all()
    assert rating[12, 0] < rating[0, 0] - 0.1
    assert other.actual(noon + 1)[0] < one.actual(noon + 1)[0] - 0.1


def test_a_forecast_without_observations_is_uncertain_and_labelled(rate):
    ratings, notes, noon = rate({"weather_forecast": steady(7.0)}, ratings=DYNAMIC)
    shortfall = expected(ratings, noon).rating_shortfall[0]
    assert np.quantile(shortfall[:, 0], 0.9) > 0.05
    assert not shortfall[:, 3:].any()
    assert any("actual line ratings are synthetic" in note for note in notes)


def test_a_feed_goes_before_the_season_which_fills_its_gaps(rate):
    feed = pd.DataFrame({"Inner a": 600.0, "Outer a [kA]": 0.4, "Trafo a [%]": 110.0}, times())
    feed.loc[NOON, "Inner a"] = np.nan
    seasons = [{"months": [12, 1, 2], "percent": 125}, {"months": 7, "percent": 90}]
    ratings, _, noon = rate({"rating": feed}, ratings={"seasons": seasons})
    assert ratings.actual(noon - 1) == pytest.approx([1.2, 0.8, 1.25, 1, 1.1, 1])
    assert expected(ratings, noon - 1).rating[0] == pytest.approx([1.2, 0.8, 1.25, 1, 1.1, 1])
    assert ratings.actual(noon)[0] == 1.25
    assert ratings.health(noon)[0].faulty


def test_a_rating_feed_may_be_long(rate):
    rows = [
        pd.DataFrame({"name": name, "rating [A]": value}, times("1h"))
        for name, value in (("Inner a", 550), ("Inner b", 450))
    ]
    ratings, _, noon = rate({"rating": pd.concat(rows)})
    assert ratings.actual(noon + 1) == pytest.approx([1.1, 1, 0.9, 1, 1, 1])


@pytest.mark.parametrize(
    ("feeds", "ratings", "message"),
    [
        ({}, DYNAMIC, "no weather feed has wind_speed"),
        ({"weather": steady(5)}, DYNAMIC | {"lines": {"Outer b": {"overhead": True}}}, "is a cable"),
        ({"weather": steady(5)}, DYNAMIC | {"lines": {"Trafo a": {"diameter_mm": 20}}}, "names no line"),
        ({"weather": steady(5)}, DYNAMIC | {"lines": {"*": {"overhead": False}}}, "no line is known to be overhead"),
        ({"weather": steady(5)}, DYNAMIC | {"lines": {"*": {"site": "cost"}}}, "Did you mean 'coast'"),
        ({"rating": pd.DataFrame({"Iner a": 500.0}, times())}, {}, "Did you mean 'Inner a'"),
        ({"rating": pd.DataFrame({"Inner a [kA]": 500.0}, times())}, {}, "the grid rates it at 0.5 kA"),
    ],
)
def test_what_cannot_be_rated_is_refused(rate, feeds, ratings, message):
    with pytest.raises(InputError, match=message):
        rate(feeds, ratings=ratings)


def test_a_replay_judges_and_curtails_by_the_rating_in_force(replay):
    feeds, forecast = {"generation": wind(), "load": load(), "weather": weather(wind())}, {"model": "perfect"}
    net = overhead_net()
    net.line["type"] = "ol"
    static, dynamic = (
        replay(net=net, feeds=feeds, forecast=forecast, ratings={"dynamic": on, "max_percent": 130})
        for on in (False, True)
    )
    branches = dynamic["branches"]
    in_amperes = branches.n1_uncurtailed_percent * branches.rating_percent / 100
    assert in_amperes.to_numpy() == pytest.approx(static["branches"].n1_uncurtailed_percent.to_numpy(), abs=1e-3)
    assert 0 < dynamic.summary["curtailed_mwh"] < static.summary["curtailed_mwh"] / 2
    assert dynamic.summary["insecure_steps"] == 0


def test_the_outlook_is_unknown_while_the_weather_that_the_ratings_follow_is_overdue(replay):
    dropout = {"type": "feed_dropout", "feed": "weather", "at": "2024-01-05 00:30", "until": "2024-01-05 01:00"}
    feeds = {"generation": wind() / 3, "weather": steady(5)}
    keys = {"net": overhead_net(), "feeds": feeds, "events": [dropout], "end": "2024-01-05 01:15"}
    assert replay(ratings=DYNAMIC, **keys).steps.outlook_state.tolist() == ["normal"] * 2 + ["unknown"] * 2 + ["normal"]
    assert set(replay(**keys).steps.outlook_state) == {"normal"}


def test_a_wind_speed_that_serves_plants_and_ratings_says_which_heights_are_assumed(rate):
    feeds = {"generation": wind()[["South"]], "weather": steady(5, temperature=20.0)}
    notes = " ".join(rate(feeds, ratings=DYNAMIC)[1])
    assert "at 100 m for ratings (ratings.weather_height_m), but at 10 m for plants" in notes
    agreed = " ".join(rate(feeds, ratings=DYNAMIC | {"weather_height_m": 10})[1])
    assert "for plants" not in agreed
