import pandas as pd
import pytest

from adapters.report.sweep import write_sweep_report
from adapters.report.sweep_cases import SUMS


def page(folder, axes, failed=(), **columns):
    """Run n has n insecure steps, and curtails 1,000 MWh less 10 n."""
    table = pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)
    table[SUMS] = 2000
    table = table.assign(**{"emergency_steps": 0, "unsupplied_mwh": 0.0} | columns).astype({"emergency_steps": "Int64"})
    moment = pd.Timestamp("2016-02-01", tz="UTC")
    table = table.assign(insecure_steps=table.index, curtailed_mwh=1000 - 10.0 * table.index, start=moment, end=moment)
    table = table.assign(folder="runs/a", bottleneck=None, status="complete").astype({"insecure_steps": "Int64"})
    table.loc[list(failed), ["status", "insecure_steps", "curtailed_mwh"]] = ["failed", None, None]
    runs = [{"status": status, "title": "a run", "error": "<why>", "details": ""} for status in table.status]
    summary = {"scenario": "s", "timezone": "UTC", "grids": ["g"], "run_versions": ["1"], "synthetic": [], "notes": []}
    write_sweep_report(folder / "report.html", summary | {"axes": axes, "runs": runs}, table)
    return " ".join((folder / "report.html").read_text().partition("</main>")[0].replace("&nbsp;", " ").split())


@pytest.mark.parametrize(
    ("axes", "failed", "sentence"),
    [
        ({"period": ["a"]}, [], "1,000 MWh were curtailed, and 0 of 2,000 steps stayed insecure."),
        ({"period": ["a", "b"], "seed": ["0"]}, [], "1,990 MWh were curtailed, and 1 of 4,000 steps"),
        (
            {"period": ["a", "b"], "seed": [*"012345678"]},
            [],
            "curtailed in case 9 (seed=8): 1,750 MWh, with 25 insecure",
        ),
        ({"period": ["a", "b"], "x": ["1", "2"], "y": ["p", "q"]}, [0, 7], "They lack 2 cases."),
        ({"period": ["a", "b"], "x": ["1", "2"]}, [0, 3], "No case has finished the same periods"),
        ({"period": ["a", "b"], "x": ["1", "2"], "y": ["p", "q"]}, range(8), "No run has finished."),
    ],
)
def test_a_sweep_of_any_shape_gets_its_verdict(tmp_path, axes, failed, sentence):
    text = page(tmp_path, axes, failed)
    assert sentence in text
    assert text.count("&lt;why&gt;") == len(failed)


def test_a_case_with_a_blackout_is_not_the_most_secure(tmp_path):
    axes = {"period": ["a"], "x": ["1", "2", "3"]}
    text = page(tmp_path, axes, emergency_steps=[1, 0, 2], unsupplied_mwh=[5.0, 0, 30])
    assert "The most secure is case 2" in text
    assert "Case 3 was in an emergency for 2 steps, and did not supply 30.0 MWh" in text


def test_a_sum_over_a_run_of_format_1_is_unknown(tmp_path):
    unknown = dict.fromkeys(("emergency_steps", "unsupplied_mwh", "cost"), (None, 7, 7, 7))
    text = page(tmp_path, {"period": ["a", "b"], "x": ["1", "2"]}, **unknown)
    first, second = text.partition('id="cases"')[2].split("<tr ")[1:3]
    assert (first.count("–"), second.count(">14")) == (3, 3)
