import json

import numpy as np
import pandas as pd

from adapters.study import write_summary, write_table


def test_a_table_has_times_in_utc_and_nothing_that_a_spreadsheet_would_run(tmp_path):
    times = pd.date_range("2016-01-01", periods=2, tz="Europe/Berlin")
    frame = pd.DataFrame({"=a": ["=1+1", None], "b": pd.Categorical(["@x", "-2"]), "t": times, "n": [-1.5, np.nan]})
    write_table(tmp_path, "t", frame)
    assert (tmp_path / "t.csv").read_text().splitlines() == [
        "'=a,b,t,n",
        "'=1+1,'@x,2015-12-31T23:00:00Z,-1.5",
        ",-2,2016-01-01T23:00:00Z,",
    ]


def test_a_summary_is_strict_json(tmp_path):
    write_summary(tmp_path, "sweep", {"a": {"b": np.array([1.5, np.nan])}, "c": np.int64(3)})
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["kind"], summary["a"], summary["c"]) == ("sweep", {"b": [1.5, None]}, 3)
