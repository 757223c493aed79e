from datetime import UTC, datetime, timedelta

import pytest

from adapters.errors import InputError
from scenarios.config.loading import as_yaml, load_scenario, parse_overrides

BASE = "grid: grid.json\nstart: 2016-02-01\nend: 2016-03-01\n"


@pytest.fixture
def load(tmp_path):
    def load(text, *assignments, encoding="utf-8"):
        (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "s.yaml", parse_overrides(assignments))

    return load


def test_paths_are_relative_to_the_file_and_stamps_are_in_its_zone(load, tmp_path):
    scenario = load(BASE + "timezone: Europe/Berlin\nfeeds: {generation: data/wind.csv}")
    assert (scenario.grid, scenario.feeds.generation.file) == (
        str(tmp_path / "grid.json"),
        str(tmp_path / "data/wind.csv"),
    )
    assert scenario.start == datetime(2016, 1, 31, 23, tzinfo=UTC)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_usual_encoding_and_line_end_is_read(load, encoding, line_end):
    text = (BASE + "plants:\n  Süd: {site: Küste}\n").replace("\n", line_end)
    assert load(text, encoding=encoding).plants["Süd"].site == "Küste"


def test_names_stay_text(load):
    plants = load(BASE + "plants: {007: {site: no}, 1e3: {site: 12:30}}").plants
    assert {name: plant.site for name, plant in plants.items()} == {"007": "no", "1e3": "12:30"}


def test_overrides_take_dotted_keys_lists_and_options_of_a_plain_feed(load):
    text = BASE + "feeds: {generation: wind.csv}"
    scenario = load(text, "forecast.horizon=3h", "curtailment.levels=[50, 0]", "feeds.generation.unit=kW")
    assert scenario.forecast.horizon == timedelta(hours=3)
    assert scenario.curtailment.levels == [50, 0]
    assert (scenario.feeds.generation.unit, scenario.feeds.generation.file[-8:]) == ("kW", "wind.csv")


def test_the_resolved_scenario_loads_as_the_same(load):
    scenario = load(BASE + "feeds: {load: {file: a.csv, shift: -2d, spread: {1: '*'}}}\nplants: {'null': {type: wind}}")
    assert load(as_yaml(scenario)) == scenario


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "forecast:\n  modle: lstm", r"line 5: forecast.modle is not a key.\nDid you mean model\?"),
        (
            BASE + "feeds:\n  load: {file: a, timzone: UTC}",
            r"line 5: feeds.load.timzone is not a key.\nDid you mean timezone",
        ),
        (BASE + "plants:\n  A: {sight: x}", r"line 5: plants.A.sight is not a key.\nDid you mean site"),
        (BASE + "percentile: 0.8", r"It belongs under uncertainty"),
        (BASE.replace("start", "strat"), r"line 2: strat is not a key.\nDid you mean start"),
        (BASE.replace("grid: grid.json\n", ""), r"the key grid is missing"),
        (BASE + "forecast: {model: LSTM}", r"line 4: forecast.model: .*\nDid you mean lstm"),
        (BASE + "forecast: {horizon: 6}", r"forecast.horizon: '6' is not a duration"),
        (BASE + "forecast: {horizon: 20min}", r"line 4: forecast.horizon: 20min is not a multiple of the step"),
        (BASE + "uncertainty: {percentile: 90}", r"uncertainty.percentile: it should be less than 1"),
        (BASE + "curtailment: {levels: [60, x]}", r"curtailment.levels: it should be a valid number"),
        (BASE + "timezone: Berlin", r"line 4: timezone: 'Berlin' is not a time zone"),
        (BASE.replace("2016-03-01", "2016-01-01"), r"line 3: end: it must be later than start"),
        (BASE.replace("2016-02-01", "01.02.2016"), r"line 2: start: '01.02.2016' is not a time"),
        (BASE.replace("02-01", "02-01 00:07"), r"line 2: start: 00:07:00 UTC is not on the time grid"),
        (BASE.replace("03-01", "10-30 02:15") + "timezone: Europe/Berlin", r"skip or repeat"),
        (BASE + "seed: 1\nseed: 2", r"line 5: the key seed appears twice"),
        (BASE + "forecast:\n\tmodel: lstm", r"line 5: this is not YAML"),
        (BASE + "seed: !!python/object/apply:math.sqrt [4]", r"line 4: the tag .* has no meaning"),
        (BASE + "seed: " + "[" * 50, r"nests deeper than 20"),
        (BASE + "a: &a [*a]", r"nests deeper than 20"),
        ("a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(9)), r"200,000 values"),
        ("#" * 1_000_001, r"larger than 1,000,000 bytes"),
        ("", r"holds no scenario"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_mistake_gets_its_line_and_a_remedy(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_a_mistake_in_an_override_is_blamed_on_it(load):
    with pytest.raises(InputError, match=r"^--set forecast.modl: forecast.modl is not a key"):
        load(BASE, "forecast.modl=lstm")


def test_a_password_in_the_address_is_not_repeated(load):
    with pytest.raises(InputError) as error:
        load(BASE + "influx: {url: 'http://me:hunter2@localhost:8086'}")
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize("folder", [None, "empty"])
def test_gefcom_says_how_to_get_its_data(monkeypatch, tmp_path, folder):
    monkeypatch.setenv("GRIDTWIN_DATA", str(tmp_path) if folder else "")
    with pytest.raises(InputError, match=r"Set GRIDTWIN_DATA .* GEFCom2014"):
        load_scenario("gefcom")
