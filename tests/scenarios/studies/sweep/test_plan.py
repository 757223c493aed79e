import shutil
from datetime import UTC, datetime

import pytest

from adapters.errors import InputError
from scenarios.config.loading import as_yaml, parse_overrides
from scenarios.studies.sweep.folder import write_files
from scenarios.studies.sweep.job import sweep_job
from scenarios.studies.sweep.names import require_known_names
from tests import coast

BASE = """grid: grid.json
timezone: Europe/Berlin
start: 2023-12-20
end: 2024-02-10
feeds: {generation: {file: generation.csv, unit: MW}}
plants: {North: {priority: 1}}
study:
  sweep:
"""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return coast.write_scenario(tmp_path_factory.mktemp("files")).parent


@pytest.fixture
def folder(files, tmp_path):
    return shutil.copytree(files, tmp_path / "case")


@pytest.fixture
def plan(folder):
    def planned(*lines, assignments=()):
        (folder / "s.yaml").write_text(BASE + "".join(f"    {line}\n" for line in lines))
        return sweep_job(folder / "s.yaml", folder / "out", parse_overrides(assignments), resume=False)

    return planned


def spans(job):
    return {run.labels["period"]: (run.scenario.start, run.scenario.end) for run in job.runs}


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


def test_months_begin_at_local_midnight(plan):
    assert spans(plan("months: [2024-3, 2024-12]")) == {
        "2024-03": (utc(2024, 2, 29, 23), utc(2024, 3, 31, 22)),
        "2024-12": (utc(2024, 11, 30, 23), utc(2024, 12, 31, 23)),
    }


def test_all_months_are_cut_to_the_scenario_and_no_months_leave_it_whole(plan):
    start, new_year, february, end = (
        utc(2023, 12, 19, 23),
        utc(2023, 12, 31, 23),
        utc(2024, 1, 31, 23),
        utc(2024, 2, 9, 23),
    )
    by_month = {"2023-12": (start, new_year), "2024-01": (new_year, february), "2024-02": (february, end)}
    assert spans(plan("months: all")) == by_month
    assert spans(plan()) == {"2023-12-20 to 2024-02-10": (start, end)}


def test_every_variant_meets_every_value_and_keeps_the_keys_that_it_does_not_name(plan):
    job = plan(
        "variants: {as built: , more: {plants: {St. Peter: {scale: 2}}, branches.L. 1.added_circuits: 1}}",
        "keys: {curtailment.levels: [[50, 0], continuous]}",
        assignments=["study.sweep.keys.uncertainty.percentile=[0.5, 0.9]"],
    )
    assert len({run.fingerprint for run in job.runs}) == 8
    last = job.runs[-1].scenario
    assert job.runs[-1].title.endswith("more, curtailment.levels=continuous, uncertainty.percentile=0.9")
    assert (last.plants["North"].priority, last.plants["St. Peter"].scale) == (1, 2)
    assert (last.branches["L. 1"].added_circuits, last.curtailment.levels, last.study) == (1, "continuous", None)
    assert job.runs[0].scenario.curtailment.levels == [50, 0]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["keys:", "  curtailment.strategy:", "  - lifo", "  - optiml"], r"line 12: .*\nDid you mean optimal"),
        (["keys: {curtailment.stratgy: [lifo]}"], r"line 9: curtailment.stratgy is not a key.\nDid you mean strategy"),
        (["keys: {curtailment: {strategy: [lifo]}}"], r"line 9: .*curtailment needs a list"),
        (["keys: {seed: []}"], r"line 9: .*seed needs a list"),
        (["keys: {seed: [1, 1]}"], r"line 9: seed has the value 1 twice"),
        (["keys: {seed.x: [1]}"], r"line 9: seed has no keys below it"),
        (["keys: {start: [2024-01-01]}"], r"line 9: a sweep cannot vary start.\nName the times"),
        (["keys: {influx.database: [a]}"], r"cannot vary influx"),
        (["keys: {feeds.load: [load.csv, lod.csv]}"], r"lod.csv: there is no such file"),
        (["keys: {step: [15min, 1h]}", "variants: {a: {forecast.horizon: 90min}}"], r"line 10: .*not a multiple"),
        (["keys: {step: [1h]}", "periods: {a: {start: '2024-01-01 00:15', end: 2024-01-02}}"], r"line 10: start: "),
        (["keys: {seed: [1]}", "variants: {a: {seed: 2}}"], r"line 10: seed is set by a variant, and swept"),
        (["variants:", "  a:", "    plants:", "      A.B: {scale: 0}"], r"line 12: plants.A.B.scale: it should be"),
        (["months: [2024-13]"], r"line 9: .*'2024-13' is not a month"),
        (["months: [2024-01, 2024-1]"], r"none twice"),
        ([f"keys: {{seed: {[*range(300)]}, sites.a.latitude: {[n / 9 for n in range(300)]}}}"], r"90,000 combinations"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "",
)
def test_a_mistake_in_any_combination_is_refused_with_its_place(plan, lines, message):
    with pytest.raises(InputError, match=message):
        plan(*lines)


def test_a_mistake_in_an_override_is_blamed_on_it(plan):
    with pytest.raises(InputError, match=r"^--set study.sweep.keys.seed: seed: "):
        plan(assignments=["study.sweep.keys.seed=[1, x]"])


def test_a_name_that_the_grid_lacks_is_refused_with_its_line(plan):
    job = plan("variants:", "  a: {branches.Inner a.added_circuits: 1}", "  b: {branches.Inner c.added_circuits: 1}")
    with pytest.raises(InputError, match=r"line 11: 'Inner c' names no line"):
        require_known_names(job.runs, job.place)


def test_a_fingerprint_follows_settings_and_contents_but_not_places_or_spelling(plan, folder):
    (first,) = plan().runs
    (folder / "copy").mkdir()
    shutil.copy(folder / "generation.csv", folder / "copy")
    same = plan("variants: {a: {uncertainty.percentile: '0.90'}, b: {feeds.generation.file: copy/generation.csv}}")
    assert {run.fingerprint for run in same.runs} == {first.fingerprint}
    assert plan("keys: {seed: [1]}").runs[0].fingerprint != first.fingerprint
    (folder / "generation.csv").write_text("time,North\n")
    assert plan().runs[0].fingerprint != first.fingerprint
    with pytest.raises(InputError, match="has changed since the sweep began"):
        first.packing_list.packed("run")


def test_the_stored_scenario_gives_the_same_runs_from_another_folder(plan, tmp_path):
    job = plan(
        "months: all", "keys: {feeds.load: [load.csv, generation.csv, null]}", "variants: {a: {grid: grid.json}}"
    )
    (tmp_path / "stored.yaml").write_text(as_yaml(job.scenario))
    again = sweep_job(tmp_path / "stored.yaml", tmp_path / "out", {}, resume=False)
    assert [(run.title, run.fingerprint) for run in again.runs] == [(run.title, run.fingerprint) for run in job.runs]
    assert [run.labels["feeds.load"] for run in job.runs[::3]] == ["load.csv", "generation.csv", "null"]


def test_a_parcel_has_every_file_under_its_own_name_and_nothing_of_influx(plan, folder):
    for year in ("2023", "2024"):
        (folder / year).mkdir()
        (folder / year / "wind.csv").write_text(year)
        (folder / year / "EQ.xml").write_text(f"<a>{year}</a>")
    overrides = ["influx.url=http://127.0.0.1:1", f"feeds.generation.file={folder}/20*/wind.csv", "grid=2024"]
    parcel = plan(assignments=overrides).runs[0].packing_list.packed("run")
    assert parcel.files == {
        "grid/2024/EQ.xml": b"<a>2024</a>",
        "generation/2023/wind.csv": b"2023",
        "generation/2024/wind.csv": b"2024",
    }
    assert (parcel.scenario["grid"], parcel.scenario["feeds"]["generation"]["file"]) == (
        "grid/2024",
        [*parcel.files][1:],
    )
    assert "influx" not in parcel.scenario


@pytest.mark.parametrize("name", ["../outside", "a/../../outside", "{}/outside", ""])
def test_a_file_that_arrives_cannot_leave_its_folder(tmp_path, name):
    with pytest.raises(InputError, match="outside its folder"):
        write_files(tmp_path / "run", {name.format(tmp_path): b""})
    assert not list(tmp_path.iterdir())


def test_a_folder_with_other_things_in_it_is_refused(plan, folder):
    (folder / "out").mkdir()
    (folder / "out" / "summary.json").write_text('{"kind": "backtest"}')
    with pytest.raises(InputError, match="holds other results"):
        plan()


def test_the_built_in_example_needs_no_files(tmp_path):
    runs = sweep_job(None, tmp_path, {}, resume=False).runs
    assert len({run.fingerprint for run in runs}) == 12
    assert not any(run.packing_list.files for run in runs)
