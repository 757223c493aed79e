"""What each panel must show, worked out from the run folder's tables with pandas."""

import numpy as np
import pandas as pd
import pytest

from adapters.run.reader import RunFolder
from adapters.run.schema import DECILE_COLUMNS
from tests.adapters.grafana.expansion import PANELS

_LEADS = {900: "15min", 3600: "1h", 10800: "3h", 21600: "6h"}
_BRANCH = ["element", "index", "name"]
_STEP_FIGURES = {
    "State": "state",
    "Outlook": "outlook_state",
    "Unsupplied load": "unsupplied_load_mw",
    "N-1 loading": "n1_loading_percent",
    "Overload ahead": "overload_probability",
    "Available": "available_mw",
    "Curtailed": "curtailed_mw",
    "Plants curtailed": "curtailed_plants",
}


def assert_panels_show(view, run_path, only=PANELS):
    """Every query of every panel gives the expected rows. A panel without an expectation fails."""
    expected = _Expectations(view, RunFolder.open(run_path)).by_title()
    assert expected.keys() == PANELS.keys()
    for title in only:
        assert len(expected[title]) == len(PANELS[title]["targets"]), title
        for target, frame in enumerate(expected[title]):
            shown = pd.DataFrame(view.shown(title, target)).drop(columns="Changes", errors="ignore")
            assert shown.empty or set(shown) - {"time"} == set(frame) - {"time"}, title
            actual, wanted = _cells(shown.reindex(columns=frame.columns)), _cells(frame)
            assert actual == pytest.approx(wanted, nan_ok=True, abs=1e-5), title


def _cells(frame):
    rows = [[np.nan if pd.isna(cell) else cell for cell in row] for row in frame.itertuples(index=False)]
    rows.sort(key=lambda row: [cell if isinstance(cell, str) else f"{cell:.3f}" for cell in row])
    return [cell for row in rows for cell in row]


def _titled(rows, titles):
    return rows[list(titles.values())].set_axis(list(titles), axis=1)


def _grouped(rows, keys, columns):
    """`columns` maps each title to a column and a function."""
    return rows.groupby(keys).agg(**columns).dropna(how="all").reset_index()


def _newest(rows, column="time"):
    return rows[rows[column] == rows[column].max()]


class _Expectations:
    def __init__(self, view, run):
        self._view, self._run, self._chosen = view, run, view.variables
        self._steps, self._health, self._events = map(self._in_range, ("steps", "feed_health", "events"))
        constants = run.table("grid_branches").drop(columns="name")
        self._branches = self._in_range("branches").merge(constants, on=["element", "index"])
        self._plants = self._in_range("injections").query("element == 'sgen'")

    def by_title(self):
        shown = self._figures() | self._tables_of_now() | self._tables_of_the_range() | self._tables_of_the_run()
        charts = self._operation_charts() | self._forecast_charts() | self._health_charts()
        return {title: [rows] for title, rows in shown.items()} | {
            title: [self._drawn(title, *series) for series in targets] for title, targets in charts.items()
        }

    def _stamped(self, table):
        """Times become the seconds under which they are sent. `step` is the number of the step that wrote a row."""
        rows, summary = self._run.table(table), self._run.summary
        times = [column for column in ("time", "issued") if column in rows]
        for column in times:
            rows[column] = rows[column].dt.as_unit("s").astype("int64")
        start, step_s = int(pd.Timestamp(summary["start"]).timestamp()), 60 * summary["step_minutes"]
        rows["step"] = (rows[times[-1]] - start) // step_s
        if "issued" in rows:
            rows["steps_ahead"] = (rows["time"] - rows["issued"]) // step_s
            rows["lead"] = (rows["time"] - rows["issued"]).map(_LEADS)
        if stamps := summary.get("present_stamps"):
            rows[times] = rows[times].add(np.array(stamps)[rows["step"]] - rows[times[-1]], axis=0)
        return rows

    def _in_range(self, table, column="time"):
        rows = self._stamped(table)
        return rows[rows[column].between(self._view.start, self._view.end)]

    def _drawn(self, title, rows, how, titles, *tags):
        interval = self._view.interval(PANELS[title])
        columns = {name: column if isinstance(column, tuple) else (column, how) for name, column in titles.items()}
        return _grouped(rows.assign(time=rows["time"] // interval * interval), ["time", *tags], columns)

    def _figures(self):
        steps, last = self._steps, _newest(self._steps)
        totals = {
            "Steps": len(steps),
            "Set-point changes": steps["set_point_changes"].sum(),
            "Retrainings": steps["training_loss"].count() or np.nan,
            "Diverged cases": steps["diverged_cases"].sum(),
            "Longest overdue": self._health["overdue_minutes"].max(),
            "Slowest stage": self._in_range("timings")["seconds"].max(),
        }
        newest, summary = _newest(self._stamped("steps")), self._run.summary
        is_current = summary.get("mode") == "live" or "present_stamps" in summary
        recent = newest[(newest["time"] > self._view.now - 35 * 60) & is_current]
        return (
            {"State now": _titled(recent, {"Issued": "time", "State now": "state"})}
            | {"Time": last[["time"]]}
            | {title: _titled(last, {title: column}) for title, column in _STEP_FIGURES.items()}
            | {title: pd.DataFrame({title: [total]}).dropna() for title, total in totals.items()}
        )

    def _tables_of_now(self):
        branches, buses = _newest(self._branches).astype({"index": str}), self._run.table("grid_buses")
        for name, axis in {"latitude": "y", "longitude": "x"}.items():
            position = buses.set_index("index")[axis]
            branches[name] = (branches["from_bus"].map(position) + branches["to_bus"].map(position)) / 2
        each = {column: column for column in _BRANCH} | {"N-1": "n1_loading_percent"}
        loadings = {"Limit": "n1_limit_percent", "Loading": "loading_percent", "Outage": "worst_outage"}
        levels = {"index": "index", "name": "name", "Level": "level_percent", "Available": "available_mw"}

        risks = _newest(self._in_range("outlook", "issued"), "issued")
        risks = risks.sort_values(["overload_probability", "n1_q90_percent"], ascending=False, kind="stable")
        risks = risks.drop_duplicates(["element", "index"]).head(10)
        risks = risks.assign(rank=[str(n + 1) for n in range(len(risks))], ms=risks["time"] * 1000)
        risk = {"rank": "rank", "Expected": "ms", "Branch": "name", "Probability": "overload_probability"}
        risk |= {"Median": "n1_q50_percent", "90 % quantile": "n1_q90_percent", "Outage": "worst_outage"}
        return {
            "N-1 loading now": _titled(branches, each | {"latitude": "latitude", "longitude": "longitude"}),
            "Branches now": _titled(branches, each | loadings),
            "Active set-points": _titled(_newest(self._plants).astype({"index": str}), levels | {"Output": "p_mw"}),
            "The next six hours: branches at risk": _titled(risks, risk),
        }

    def _tables_of_the_range(self):
        log = {"time": "time", "Kind": "kind", "Message": "message"}
        causes = {"time": "time", "Plant": "plant", "Level": "level_percent", "Branch": "branch", "Outage": "outage"}
        peaks = {"Without curtailment": ("n1_uncurtailed_percent", "max"), "Realised": ("n1_loading_percent", "max")}
        peaks["Limit"] = ("n1_limit_percent", "min")
        means = {"Absolute error": "nmae", "Pinball loss": "pinball", "Coverage": "coverage"}
        wind = self._errors().query("kind == 'wind'")
        return {
            "Events": _titled(self._events.query("kind != 'retraining'"), log),
            "Log": _titled(self._events.query("kind != 'set_point'"), log),
            "Set-point changes and their causes": _titled(self._events.query("kind == 'set_point'"), causes),
            "Bottlenecks": _grouped(self._branches.astype({"index": str}), _BRANCH, peaks),
            "Wind, over the time range": _grouped(wind, "lead", {title: (means[title], "mean") for title in means}),
        }

    def _tables_of_the_run(self):
        summary, first = self._run.summary, self._stamped("steps")["time"].min()
        span = pd.Timestamp(summary["end"]) - pd.Timestamp(summary["start"])
        span_s = 365 * 86400 if summary.get("mode") == "live" else span.total_seconds()
        run = {key: summary[key] for key in ("grid", "model", "strategy")} | {"run": self._chosen["run"]}
        run |= {"first": first * 1000, "last": (first + span_s + 60 * summary["horizon_minutes"]) * 1000}
        titles = {"Dice": "dice", "Dice of persistence": "dice_persistence", "Above the 90 % quantile": "q90_exceeded"}
        scores = [each | {"lead": lead} for lead, each in summary.get("scores", {}).items()]
        scores = pd.DataFrame(scores, columns=["lead", *titles.values()])
        return {
            "Runs": pd.DataFrame([run | {"synthetic": " ".join(summary["synthetic"])}]),
            "Congestion, over the whole run": _titled(scores, titles | {"lead": "lead"}),
        }

    def _errors(self):
        """By step, kind of plant and lead."""
        forecasts, plants = self._stamped("forecasts"), self._run.table("grid_plants").query("capacity_mw > 0")
        forecasts = forecasts.assign(step=forecasts["step"] + forecasts["steps_ahead"]).drop(columns="time")
        pairs = forecasts.merge(self._plants, on=["step", "index"]).merge(plants, on="index")
        pairs = pairs.dropna(subset="available_mw")
        excess = pairs[list(DECILE_COLUMNS)].sub(pairs["available_mw"], axis=0).div(pairs["capacity_mw"], axis=0)
        pairs["error_mw"], pairs["nmae"] = pairs["q50_mw"] - pairs["available_mw"], excess["q50_mw"].abs()
        pairs["pinball"] = (excess * ((excess > 0) - np.arange(1, 10) / 10)).mean(axis=1)
        pairs["coverage"] = (excess["q10_mw"] <= 1e-4) & (excess["q90_mw"] >= -1e-4)
        how = {"error_mw": "sum", "nmae": "mean", "pinball": "mean", "coverage": "mean"}
        return pairs.groupby(["time", "kind", "lead"]).agg(how).reset_index()

    def _operation_charts(self):
        outlook = self._in_range("outlook")
        of_branch = outlook[outlook["name"] == self._chosen["branch"]]
        totals = self._in_range("schedule").groupby(["time", "lead"])["curtailed_mw"].sum(min_count=1).reset_index()
        highest = {"Realised": "n1_loading_percent", "Without curtailment": "n1_uncurtailed_percent"}
        powers = {"Available": "available_mw", "Load": "load_mw", "Curtailed": "curtailed_mw"}
        state = {"Base case": "loading_percent", "N-1": "n1_loading_percent", "Limit": ("n1_limit_percent", "min")}
        state["N-1 without curtailment"] = "n1_uncurtailed_percent"
        band = {"10 % quantile": "n1_q10_percent", "Median": "n1_q50_percent", "90 % quantile": "n1_q90_percent"}
        return {
            "Steps by state": [
                (self._steps[self._steps["state"] == state.lower()], "count", {state: "state"})
                for state in ("Emergency", "Alert", "Unknown", "Normal")
            ],
            "Highest N-1 loading, and its outlook": [
                (self._steps, "max", highest | {"Steps": ("time", "count")}),
                (outlook, "max", {"q90": "n1_q90_percent"}, "lead"),
            ],
            "Power and the curtailment schedule": [
                (self._steps, "max", powers),
                (totals, "max", {"max": "curtailed_mw"}, "lead"),
            ],
            "Loading of $branch": [
                (self._branches[self._branches["name"] == self._chosen["branch"]], "max", state),
                (of_branch[of_branch["lead"] == self._chosen["lead"]], "max", band),
            ],
            "Probability of overload": [(of_branch, "max", {"Probability": "overload_probability"}, "lead")],
        }

    def _forecast_charts(self):
        plant, lead = self._chosen["plant"], self._chosen["lead"]
        errors, forecasts = self._errors(), self._in_range("forecasts")
        wind, actual = errors[errors["kind"] == "wind"], self._plants[self._plants["name"] == plant]
        band = {"10 % quantile": "q10_mw", "Median": "q50_mw", "90 % quantile": "q90_mw"}
        return {
            "Forecast for $plant": [
                (actual, "mean", {"Available": "available_mw", "Output": "p_mw"}),
                (forecasts[(forecasts["name"] == plant) & (forecasts["lead"] == lead)], "mean", band),
            ],
            "Error of the total": [(errors[errors["lead"] == lead], "mean", {"Error": "error_mw"}, "kind")],
            "Wind: absolute error": [(wind, "mean", {"nmae": "nmae"}, "lead")],
            "Wind: pinball loss": [(wind, "mean", {"pinball": "pinball"}, "lead")],
            "Training loss": [(self._steps, "mean", {"Loss": "training_loss"})],
        }

    def _health_charts(self):
        faults = {"Missing": "missing", "Stuck": "stuck", "Impossible": "impossible"}
        solver = {"Diverged cases": "diverged_cases", "Voltage violations": "voltage_violations"}
        return {
            "Feeds overdue": [(self._health, "max", {"Overdue": "overdue_minutes"}, "feed")],
            "Faulty series": [(self._health, "max", faults)],
            "Time per step": [(self._in_range("timings"), "max", {"Seconds": "seconds"}, "stage")],
            "Solver and voltages": [(self._steps, "max", solver)],
        }
