import pandas as pd
import pytest

from adapters.report.sweep import write_sweep_report
from adapters.report.sweep_cases import SUMS


def page(folder, axes, failed=()):
    """Run n has n insecure steps, and curtails 1,000 MWh less 10 n."""
    table = pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)
    table[SUMS] = 2000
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
