"""The Operations dashboard. "Now" is the last step in the time range, so a past moment shows as the operator saw it."""

from grafana_foundation_sdk.builders import stat

from adapters.grafana.congestion import linked_to_congestion
from adapters.grafana.link import OPERATIONS_UID
from adapters.grafana.panels import (
    COUNT,
    DATE,
    LOADING,
    PERCENT,
    POWER,
    PROBABILITY,
    TEXT,
    UNSUPPLIED,
    Panel,
    Quantity,
    as_points,
    as_stacked_bars,
    chart,
    figure,
    linked,
    listing,
    marker_map,
    sorted_by,
    styled,
    transformed,
    with_colors,
)
from adapters.grafana.queries import (
    ANY_TIME,
    GRACE_MINUTES,
    LATEST_DUE,
    Query,
    highest_total,
    newest_events,
    over_time,
    select,
)
from twin.grid.verdict import GridState

_EACH_BRANCH = ("element", "index", "name")
_LAST_STEP = {"Changes": 'last("set_point_changes")'}  # every step has this field
_STATE_COLORS: dict[str, str] = {
    GridState.EMERGENCY.value: "red",
    GridState.ALERT.value: "orange",
    GridState.UNKNOWN.value: "purple",
    GridState.NORMAL.value: "blue",  # green is for the present only
}
_STATE_MEANING = (
    "Emergency: a branch is really overloaded, or load has no supply. Alert: an outage would overload a branch. "
    "Unknown: a case has no solution, or the data is too old to tell. Only Normal is secure."
)


def panels() -> list[Panel]:
    return [
        *_headline(),
        *_figures(),
        _map(),
        _risks(),
        _loadings(),
        _powers(),
        _branches(),
        _set_points(),
        _events(),
        _runs(),
    ]


def _headline() -> list[Panel]:
    not_overdue = f"time > now() - {GRACE_MINUTES}m AND time <= {LATEST_DUE}"
    state_now = figure(
        "State now",
        f"Whatever the time range, and only while the next step is less than {GRACE_MINUTES} minutes overdue.",
        TEXT,
        select("next_step", {"Issued": 'max("issued")', "State now": '"state"'}, when=not_overdue),
    )
    counts = [
        over_time("step", {state.capitalize(): 'count("state")'}, f"\"state\" = '{state}'") for state in _STATE_COLORS
    ]
    history = chart("Steps by state", "Every step is counted. A gap has no data.", COUNT, *counts, width=18)
    headline: list[Panel] = [
        with_colors(state_now, _STATE_COLORS | {GridState.NORMAL.value: "green"}, "No recent step").span(3),
        figure("Time", "The last step in the time range.", DATE, select("step", _LAST_STEP)).span(3),
        as_stacked_bars(history, {state.capitalize(): color for state, color in _STATE_COLORS.items()}),
    ]
    return [panel.height(5) for panel in headline]


def _figures() -> list[Panel]:
    def now(title: str, description: str, quantity: Quantity, field: str) -> stat.Panel:
        # The last step's own value: last() of the field would pass off an older one where it is unknown.
        return figure(title, description, quantity, select("step", _LAST_STEP | {title: f'"{field}"'}))

    outlook = now("Outlook", "The gravest state ahead, at the median and before curtailment.", TEXT, "outlook_state")
    figures = [
        with_colors(now("State", _STATE_MEANING, TEXT, "state"), _STATE_COLORS),
        now("Unsupplied load", "Load that is cut off from supply.", UNSUPPLIED, "unsupplied_load_mw"),
        now("N-1 loading", "The highest of any branch in the cases that converged.", LOADING, "n1_loading_percent"),
        with_colors(outlook, _STATE_COLORS),
        now("Overload ahead", "The highest probability, before curtailment.", PROBABILITY, "overload_probability"),
        now("Available", "What the plants could feed in.", POWER, "available_mw"),
        now("Curtailed", "What the set-points hold back.", POWER, "curtailed_mw"),
        now("Plants curtailed", "Plants whose set-point is below 100 %.", COUNT, "curtailed_plants"),
    ]
    return [panel.span(3) for panel in figures]


def _map() -> Panel:
    columns = {"latitude": 'last("latitude")', "longitude": '"longitude"', "N-1": '"n1_loading_percent"'}
    description = "Each branch at its midpoint. Empty for a grid without geographic coordinates."
    return marker_map("N-1 loading now", description, select("branch", columns, by=_EACH_BRANCH), "N-1", LOADING)


def _risks() -> Panel:
    columns = {
        "Expected": 'last("expected") * 1000',
        "Branch": '"branch"',
        "Probability": '"overload_probability"',
        "Median": '"n1_q50_percent"',
        "90 % quantile": '"n1_q90_percent"',
        "Outage": '"worst_outage"',
    }
    panel = listing(
        "The next six hours: branches at risk",
        "The latest outlook, before curtailment. Each branch is shown at its worst stored lead.",
        select("risk", columns, by=("rank",)),
        {"Expected": DATE, "Probability": PROBABILITY, "Median": LOADING, "90 % quantile": LOADING},
        hidden=("Time",),
    )
    transformed(panel, "convertFieldType", conversions=[{"targetField": "rank", "destinationType": "number"}])
    return linked_to_congestion(sorted_by(panel, "rank"), "Branch")


def _loadings() -> Panel:
    loadings = {"Realised": 'max("n1_loading_percent")', "Without curtailment": 'max("n1_uncurtailed_percent")'}
    loadings["Steps"] = 'count("set_point_changes")'  # gives a step of unknown loading a row, which breaks the line
    outlook = over_time("outlook", {"q90": 'max("n1_q90_percent")'}, by="lead")
    panel = chart(
        "Highest N-1 loading, and its outlook",
        "The outlook is the 90 % quantile before curtailment, drawn at the time that it is for.",
        LOADING,
        over_time("step", loadings),
        Query(outlook.text, "Outlook, $tag_lead ahead"),
    )
    return styled(panel, "Steps", {"custom.hideFrom": {"legend": True, "tooltip": True, "viz": True}})


def _powers() -> Panel:
    powers = {"Available": 'max("available_mw")', "Load": 'max("load_mw")', "Curtailed": 'max("curtailed_mw")'}
    panel = chart(
        "Power and the curtailment schedule",
        "The schedule has a dot where it curtails. Leads up to the notice are binding, later ones are advice.",
        POWER,
        over_time("step", powers),
        Query(highest_total("schedule", "curtailed_mw", by="lead"), "Scheduled, $tag_lead ahead"),
    )
    return as_points(panel, "B")


def _branches() -> Panel:
    columns = {
        "Limit": 'last("n1_limit_percent")',
        "Loading": '"loading_percent"',
        "N-1": '"n1_loading_percent"',
        "Outage": '"worst_outage"',
    }
    panel = listing(
        "Branches now",
        "Loadings cover the cases that converged. State says whether the grid is secure.",
        select("branch", columns, by=_EACH_BRANCH),
        {"Limit": PERCENT, "Loading": LOADING, "N-1": LOADING},
        hidden=("Time", "element", "index"),
    )
    return linked_to_congestion(sorted_by(panel, "N-1", descending=True), "name")


def _set_points() -> Panel:
    columns = {"Level": 'last("level_percent")', "Available": '"available_mw"', "Output": '"p_mw"'}
    panel = listing(
        "Active set-points",
        "Levels are shares of installed capacity.",
        select("injection", columns, "\"element\" = 'sgen'", by=("index", "name")),
        {"Level": PERCENT, "Available": POWER, "Output": POWER},
        hidden=("Time", "index"),
    )
    below_full = {"fieldName": "Level", "config": {"id": "lower", "options": {"value": 100}}}
    return sorted_by(transformed(panel, "filterByValue", type="include", match="all", filters=[below_full]), "Level")


def _events() -> Panel:
    query = newest_events("\"kind\" != 'retraining'", {"Kind": '"kind"', "Message": '"message"'})
    return listing("Events", "The newest 500, without retrainings.", query, {})


def _runs() -> Panel:
    query = (
        'SELECT "run", "grid", "model", "strategy", "synthetic", "start" * 1000 AS "first", '
        f'"outlook_end" * 1000 AS "last" FROM "scenario" WHERE {ANY_TIME}'
    )
    description = "Every run in the database. Follow a link to see a run in its own time range."
    panel = listing("Runs", description, query, {"first": DATE, "last": DATE}, hidden=("Time",))
    time_range = "from=${__data.fields.first.numeric}&to=${__data.fields.last.numeric}"
    return linked(
        panel, "run", "Show this run", f"/d/{OPERATIONS_UID}?{time_range}&var-run=${{__value.raw:percentencode}}"
    )
