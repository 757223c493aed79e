"""A run folder behind the console: read-only, and one part at a time, so that a year opens as lightly as a day."""

from datetime import timedelta
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from adapters.console.board import Board, Status, View
from adapters.console.drawing import drawing_of
from adapters.console.estimate import stored_estimate
from adapters.console.frame import LOG_ENTRIES, PAST_STEPS, Ahead, Frame, Loadings, corridors, if_certain
from adapters.console.orders import as_of, retained, standing_orders
from adapters.console.state import state_of
from adapters.errors import InputError
from adapters.report.chart import listed
from adapters.report.summary import summary_of
from adapters.run.layout import REPORT
from adapters.run.reader import RunFolder
from twin.arrays import Reals
from twin.control.fleet import capped_output_mw
from twin.grid.verdict import GridState

_KEPT_PARTS = 48  # of any table
_SLIDER_BARS = 400


class Recording:
    def __init__(self, run: RunFolder) -> None:
        self._summary = summary = summary_of(run)
        if not run.parts:
            raise InputError(run.path, "no step of this run is stored yet.", "Wait for it, or continue with --resume.")
        self._part = lru_cache(_KEPT_PARTS)(run.part)
        parts = [run.part("steps", part) for part in range(run.parts)]
        self._steps, self._ends = pa.concat_tables(parts).to_pandas(), np.cumsum([len(part) for part in parts])
        self._branches, self._plants = run.table("grid_branches"), run.table("grid_plants")
        self._corridor = np.array(corridors(*(self._branches[each] for each in ("element", "from_bus", "to_bus"))))
        events = (run.part("events", part, ["time", "kind", "branch", "circuits_out"]) for part in range(run.parts))
        self._switchings = pa.concat_tables(each.filter(pc.field("kind") == "outage") for each in events).to_pandas()
        newest, settled = run.table("orders"), (run.part("orders", part) for part in range(run.parts))
        self._orders = pd.concat([pa.concat_tables(settled).to_pandas(), newest[newest["settled"].isna()]])

        unfinished = f"This run is unfinished: {summary.steps:,} of {summary.planned_steps:,} steps are stored."
        self.board = board = Board(Status("recorded", summary.run_id, summary.timezone, "finished"))
        board.announce(start=summary.start, end=summary.reached, synthetic=tuple(summary.synthetic))
        board.announce(message="" if summary.steps == summary.planned_steps else unfinished)
        plants = self._plants.assign(levels_percent=[[]] * len(self._plants))
        drawing = drawing_of(run.table("grid_buses"), self._branches, plants, summary.geographic)
        board.show_grid(drawing | {"recording": self._overview()})
        board.show_state(self.seek(0), retained(newest, self._steps["time"].iloc[-1]))
        board.show_result(run.summary.get("debrief"), run.path / REPORT if (run.path / REPORT).is_file() else None)

    def seek(self, step: int) -> View:
        if step >= len(self._steps):
            raise InputError(f"step {step}", "the run has no such step.", f"Give one from 0 to {len(self._steps) - 1}.")
        row = self._steps.iloc[step]
        events = self._rows("events", step - timedelta(days=1) // self._step, step + 1)
        past, coming = (events[is_past] for is_past in (events["time"] <= row["time"], events["time"] > row["time"]))
        injections, estimate = self._rows("injections", step, step), self._estimate(step)
        plants = self._plants.merge(injections.query("element == 'sgen'").drop(columns="name"), on="index", how="left")
        p_mw, live = injections.set_index(["element", "index"])["p_mw"].to_dict(), self._summary.mode == "live"
        too_old, unsound = live and bool(row["doubtful_series"] > 0), bool(estimate and estimate["status"] != "sound")
        changes, log = coming[coming["kind"] == "set_point"], past[["time", "kind", "message"]].tail(LOG_ENTRIES)
        if live and len(self._orders):
            changes = changes[:0]  # those events tell when a meter has confirmed an order, and not when it was given
        unresolved = past[(past["kind"] == "unresolved") & (past["time"] >= self._unresolved_since(step))]
        frame = Frame(
            time=row["time"],
            step=step,
            step_minutes=self._summary.step_minutes,
            notice_minutes=self._summary.notice_minutes or self._summary.step_minutes,
            automatic=None,
            state=GridState(row["state"] or GridState.UNKNOWN),
            unsupplied_load_mw=row["unsupplied_load_mw"],
            unsupplied_generation_mw=row["unsupplied_generation_mw"],
            stale=too_old or (unsound and row["state"] != GridState.NORMAL),
            too_old=too_old,
            live=live,
            estimate=estimate,
            next_step=None,
            diverged_cases=int(row["diverged_cases"]),
            loadings=self._loadings(step),
            ahead=self._ahead(step, unsound),
            switched_off=[],
            reported_open=[],
            open_switches=sorted({*self._out(step)} - {*self._branches["name"]}),
            unresolved=unresolved["branch"].unique().tolist(),
            plants=_plant_columns(plants, changes),
            proposals=_proposals(plants, changes),
            orders=standing_orders(as_of(self._orders, row["time"]), row["time"], p_mw),
            feeds=self._rows("feed_health", step, step).drop(columns="time").fillna(0).to_dict("records"),
            log=log.assign(time=[time.isoformat() for time in log["time"]]).to_dict("records"),
        )
        return state_of(frame)

    @property
    def _step(self) -> timedelta:
        return timedelta(minutes=self._summary.step_minutes)

    def _rows(self, table: str, first: int, last: int, stamp: str = "time") -> pd.DataFrame:
        """Of the steps from `first` to `last`, as far as the run has them."""
        steps = np.clip([first, last], 0, len(self._steps) - 1)
        begin, end = np.searchsorted(self._ends, steps, side="right").tolist()
        earliest, latest = self._steps["time"].iloc[steps]
        wanted = (pc.field(stamp) >= earliest) & (pc.field(stamp) <= latest)
        return pa.concat_tables(self._part(table, part).filter(wanted) for part in range(begin, end + 1)).to_pandas()

    def _estimate(self, step: int) -> View | None:
        part, time = int(np.searchsorted(self._ends, step, side="right")), self._steps["time"].iloc[step]
        return stored_estimate(self._part("estimates", part), self._part("residuals", part), time)

    def _out(self, step: int) -> list[str]:
        switchings = self._switchings[self._switchings["time"] <= self._steps["time"].iloc[step]]
        return list(switchings.drop_duplicates("branch", keep="last").query("circuits_out > 0")["branch"])

    def _unresolved_since(self, step: int) -> pd.Timestamp:
        """The log has a lasting condition once, when it begins."""
        clear = np.flatnonzero(~self._steps["unresolved"].to_numpy(bool)[: step + 1])
        return self._steps["time"].iloc[0] + (int(clear[-1]) + 1 if len(clear) else 0) * self._step

    def _loadings(self, step: int) -> Loadings:
        branches, rows = self._branches, self._rows("branches", step - PAST_STEPS, step)
        now = rows.tail(len(branches))
        base, n1 = now["loading_percent"].to_numpy(), now["n1_loading_percent"].to_numpy()
        past = rows["n1_loading_percent"].to_numpy().reshape(-1, len(branches))
        unsolved = self._steps["diverged_cases"].to_numpy()[step + 1 - len(past) : step + 1] > 0
        return Loadings(
            name=branches["name"].to_numpy(),
            corridor=self._corridor,
            limit_percent=branches["n1_limit_percent"].to_numpy(),
            base_percent=base,
            n1_percent=n1,
            uncurtailed_percent=now["n1_uncurtailed_percent"].to_numpy(),
            worst_outage=now["worst_outage"].to_numpy(),
            overloaded=((base > branches["limit_percent"]) | (n1 > branches["n1_limit_percent"])).to_numpy(),
            really_overloaded=(base > branches["limit_percent"]).to_numpy(),
            out=branches["name"].isin(self._out(step)).to_numpy(),
            past_percent=if_certain(past, past > branches["n1_limit_percent"].to_numpy(), unsolved[:, None]),
            next_percent=np.full(len(branches), np.nan),
        )

    def _ahead(self, step: int, unsound: bool) -> Ahead:
        rows = self._rows("outlook", step, step, stamp="issued")

        def by_lead(column: str) -> Reals:
            return np.asarray(rows[column]).reshape(-1, len(self._branches))

        leads = ((rows["time"] - rows["issued"]) // timedelta(minutes=1)).unique()
        unknown = self._steps["outlook_state"].iloc[step] == GridState.UNKNOWN  # at some lead; which is not stored
        stale = unknown and (unsound or (self._rows("feed_health", step, step)["overdue_minutes"] > 0).any())
        return Ahead(
            lead_minutes=leads,
            stale=bool(stale),
            unsolved=np.asarray(np.isnan(by_lead("n1_q50_percent")).any(axis=1) | (unknown and not stale)),
            q10_percent=by_lead("n1_q10_percent"),
            q50_percent=by_lead("n1_q50_percent"),
            q90_percent=by_lead("n1_q90_percent"),
            probability=by_lead("overload_probability"),
            worst_outage=by_lead("worst_outage"),
        )

    def _overview(self) -> View:
        """For the slider: equal slices of the run, and the first step of each stretch of insecure ones."""
        steps, insecure = self._steps, (self._steps["state"] != GridState.NORMAL).to_numpy(int)
        slices = steps.assign(insecure=insecure > 0).groupby(
            np.arange(len(steps)) * min(_SLIDER_BARS, len(steps)) // len(steps)
        )
        return {
            "steps": len(steps),
            "curtailed_mw": listed(slices["curtailed_mw"].max()),
            "insecure": slices["insecure"].any().tolist(),
            "incidents": np.flatnonzero(np.diff(insecure, prepend=0) > 0).tolist(),
        }


def _plant_columns(plants: pd.DataFrame, changes: pd.DataFrame) -> dict[str, list[object]]:
    ordered = plants["name"].map(changes.set_index("plant")["level_percent"]).fillna(plants["level_percent"])
    allowed_mw = _output_mw(plants, "level_percent")
    return {name: listed(plants[name]) for name in ("available_mw", "p_mw", "level_percent")} | {
        "ordered_percent": listed(ordered),
        "pinned": [False] * len(plants),
        "ignoring": (plants["p_mw"] > allowed_mw + 1e-6).tolist(),
    }


def _proposals(plants: pd.DataFrame, changes: pd.DataFrame) -> list[View]:
    """What was ordered for the next step, valued at this step's available power."""
    rows = changes.rename(columns={"level_percent": "to_percent"}).merge(plants, left_on="plant", right_on="name")
    rows = rows.assign(
        from_percent=rows["level_percent"],
        change_mw=(_output_mw(rows, "to_percent") - _output_mw(rows, "level_percent")).round(1),
        decision="ordered",
    )
    columns = ["plant", "from_percent", "to_percent", "change_mw", "branch", "outage", "decision"]
    return list(rows.sort_values("change_mw", kind="stable")[columns].to_dict("records"))


def _output_mw(plants: pd.DataFrame, level: str) -> Reals:
    return capped_output_mw(*(plants[column].to_numpy(float) for column in ("available_mw", "capacity_mw", level)))
