import json

import numpy as np
import pandas as pd
import pytest

from adapters.errors import InputError
from gridtwin.forecasting import Backtest, backtest
from tests.coast import END, START, weather, wind, write_scenario
from tests.scenarios.backtest.cases import overall, write_gridless

DECILE_COLUMNS = [f"q{percent}_mw" for percent in range(10, 100, 10)]
QUICK_MODELS = ["arma", "xgboost", "random_forest", "physical", "node", "gdfm", "persistence"]


@pytest.fixture
def run(tmp_path):
    def run(name="case", models=(), **keys):
        return backtest(write_gridless(tmp_path / name, **keys), tmp_path / name / "out", models=models)

    return run


@pytest.fixture(scope="module")
def ranked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ranked")
    scenario = write_gridless(folder, weather=weather(wind("1h")))
    return backtest(scenario, folder / "out", models=[*QUICK_MODELS, "perfect"])


def test_forecasts_hold_every_model_step_lead_and_plant(ranked):
    forecasts = ranked.forecasts
    assert len(forecasts.drop_duplicates(["model", "issued", "time", "name"])) == len(forecasts) == 8 * 24 * 6 * 2
    assert set(forecasts["time"] - forecasts["issued"]) == {pd.Timedelta(hours=lead) for lead in range(1, 7)}
    assert (np.diff(forecasts[DECILE_COLUMNS]) >= 0).all()


def test_persistence_has_the_error_of_the_shifted_series(ranked):
    power, scores = wind("1h")["South"], ranked.scores
    change = (power.shift(-3) - power)[START:END][:24]
    row = scores.query("model == 'persistence' and name == 'South' and lead_minutes == 180 and season == 'DJF'").iloc[0]
    assert (row.cases, row.skill) == (24, 0)
    assert (row.mae_mw, row.nmae) == pytest.approx((change.abs().mean(), change.abs().mean() / 60))
    assert row.par == pytest.approx(1 - np.sqrt((change**2).mean()) / 60)
    assert row.full_load_hours == pytest.approx(power[START:END][:24].sum() / 60)


def test_the_scores_follow_from_the_stored_tables(ranked):
    cases = ranked.forecasts.merge(ranked.outcomes, on=["time", "name"])
    miss = (cases[["available_mw"]].to_numpy() - cases[DECILE_COLUMNS]).div(cases["capacity_mw"], axis=0)
    levels = np.arange(1, 10) / 10
    pinball = np.maximum(levels * miss, (levels - 1) * miss).mean(axis=1).groupby(cases["model"]).mean()
    assert overall(ranked.scores)["pinball"].to_dict() == pytest.approx(pinball.to_dict(), abs=1e-6)
    assert list(ranked.summary["scores"]) == list(pinball.sort_values().index)


def test_models_that_learn_the_swing_beat_persistence(ranked):
    skill = overall(ranked.scores)["skill"]
    assert skill["perfect"] == 1
    assert (skill[["arma", "xgboost", "random_forest", "gdfm"]] > 0.2).all()


def test_no_model_sees_the_future(run, ranked):
    power, cut = wind("1h"), pd.Timestamp(f"{START} 12:00", tz="UTC")
    power[power.index > cut] *= 0.5
    changed = run(power=power, weather=weather(power), models=QUICK_MODELS).forecasts
    before, after = (
        each.query("issued <= @cut and model != 'perfect'", local_dict={"cut": cut})
        for each in (ranked.forecasts, changed)
    )
    pd.testing.assert_frame_equal(before, after)


def test_a_backtest_forecasts_what_a_replay_does(tmp_path, replay):
    keys = {"forecast": {"model": "arma"}, "output": {"leads": "all"}, "curtailment": {"strategy": "none"}}
    alone = backtest(write_scenario(tmp_path / "case", **keys), tmp_path / "out").forecasts
    np.testing.assert_allclose(alone[DECILE_COLUMNS], replay(**keys).forecasts[DECILE_COLUMNS], atol=1e-3)


def test_a_gap_is_not_scored(run):
    power = wind("1h")
    power.loc[f"{START} 10:00" : f"{START} 13:00", "North"] = np.nan
    assert overall(run(power=power).scores).loc["persistence", "cases"] == (24 * 2 - 4) * 6


def test_persistence_is_scored_but_stored_only_on_request(run):
    result = run(models=["perfect"])
    assert set(result.forecasts["model"]) == {"perfect"}
    assert set(result.scores["model"]) == {"perfect", "persistence"}


def test_without_a_capacity_the_highest_earlier_reading_stands_in(run):
    result = run(plants={"South": {"capacity_mw": 60}})
    capacity_mw = result.outcomes.groupby("name")["capacity_mw"].first()
    assert capacity_mw.to_dict() == pytest.approx({"North": wind("1h")["North"][:"2024-01-04"].max(), "South": 60})
    assert "plants.NAME.capacity_mw): North." in result.summary["notes"][0]


def test_a_regional_series_is_spread_over_plants_that_need_no_grid(tmp_path):
    scenario = write_gridless(tmp_path, plants={"South": {"capacity_mw": 60}, "Cape *": {"capacity_mw": 50}})
    result = backtest(
        scenario, tmp_path / "out", overrides={"feeds.generation.spread": {"North": ["Cape 1", "Cape 2"]}}
    )
    outcomes = result.outcomes.pivot(index="time", columns="name", values="available_mw")[:24]
    np.testing.assert_allclose(outcomes["Cape 2"], wind("1h")["North"][START:][:24] / 2)
    assert overall(result.scores).loc["persistence", "cases"] == 24 * 6 * 2  # the series counts once


def test_the_stored_scenario_gives_the_same_tables(run, tmp_path):
    first = run(models=["gdfm", "perfect"])
    pd.testing.assert_frame_equal(backtest(first.path / "scenario.yaml", tmp_path / "again").scores, first.scores)


def test_a_folder_is_never_overwritten(ranked):
    with pytest.raises(InputError, match="not empty"):
        backtest(ranked.path / "scenario.yaml", ranked.path)
    assert Backtest(ranked.path).summary == ranked.summary


def test_a_later_format_is_refused(ranked, tmp_path):
    (tmp_path / "summary.json").write_text(json.dumps(ranked.summary | {"format_version": 2}))
    with pytest.raises(InputError, match="Upgrade"):
        Backtest(tmp_path)


def test_the_history_must_do_for_the_most_demanding_model(run):
    with pytest.raises(InputError, match="arma needs 3d"):
        run(start="2024-01-02", models=["persistence", "arma"])


def test_the_report_has_its_charts_and_keeps_names_as_text(run):
    name = "<img src=x onerror=alert(1)>"
    page = (run(power=wind("1h").rename(columns={"North": name}), plants={}).path / "report.html").read_text()
    assert all(f'<figure id="{chart}">' in page for chart in ("leads", "fans", "reliability", "duration"))
    assert name not in page
    assert "&lt;img src=x" in page


@pytest.mark.parametrize("model", ["physical", "station_cnn"])
def test_a_model_that_needs_the_wind_speed_is_refused_before_any_work(run, tmp_path, model):
    with pytest.raises(InputError, match="needs a wind speed"):
        run(models=["arma", model])
    assert not (tmp_path / "case/out").exists()


def test_a_curtailed_reading_is_neither_forecast_nor_scored(tmp_path):
    power, held = wind("1h"), slice(f"{START} 06:00", f"{START} 11:00")
    power.loc[held, "North"] = 0.0
    changes = pd.DatetimeIndex([held.start, f"{START} 12:00"], tz="UTC", name="time")
    pd.DataFrame({"North": [0, 100], "Elsewhere": 30}, changes).to_csv(tmp_path / "levels.csv")
    scenario = write_gridless(tmp_path, power, feeds={"generation": "generation.csv", "set_points": "levels.csv"})
    result = backtest(scenario, tmp_path / "out")
    outcomes = result.outcomes.query("name == 'North'").set_index("time").available_mw.dropna()
    assert outcomes[held].empty and len(outcomes[: f"{START} 05:00"]) == 6
    assert (result.forecasts.query("name == 'North'").q50_mw > 0).all()
    assert any('left out "Elsewhere"' in note for note in result.summary["notes"])
