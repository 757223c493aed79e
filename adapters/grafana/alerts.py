"""Alert rules. Their windows end now and they know no variables, so they watch every run that has present stamps."""

from typing import Any

from grafana_foundation_sdk.builders import alerting, expr
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models.alerting import RelativeTimeRange

from adapters.grafana.dashboards import FOLDER, plain
from adapters.grafana.panels import OVERDUE, PROBABILITY
from adapters.grafana.queries import DATA_SOURCE_UID, GRACE_MINUTES, LATEST_DUE, RawTarget
from twin.grid.verdict import GridState

GROUP = "gridtwin"

_WINDOW_HOURS = 3  # holds a step even when steps are an hour apart and each is taken an hour late
_SILENCE_HOURS = 48  # InfluxDB 3 Core refuses a query that spans more than about 72
_EXPRESSION = "__expr__"


def alert_rules() -> list[dict[str, Any]]:
    """The rules in the form of Grafana's provisioning API."""
    overload = _last("overload_probability", "step")
    overdue = _last("overdue_minutes", "feed_health", by='"run", "feed"')
    rules = [
        _rule(
            "Emergency",
            "a branch is really overloaded, or load has no supply.",
            "$emergency > 0",
            emergency=_last_is("state", GridState.EMERGENCY),
        ),
        _rule(
            "Unknown state",
            "the twin cannot tell whether the grid is secure.",
            "$unknown > 0",
            unknown=_last_is("state", GridState.UNKNOWN),
        ),
        _rule(
            "Unknown outlook",
            "the twin cannot tell whether the grid will stay secure.",
            "$unknown > 0",
            unknown=_last_is("outlook_state", GridState.UNKNOWN),
        ),
        _rule(
            "Likely overload",
            "without curtailment, an N-1 overload is likely.",
            f"$probability > {PROBABILITY.alarm}",
            probability=overload,
        ),
        _rule("Stale feed", "the feed {{ $labels.feed }} is overdue.", f"$minutes > {OVERDUE.alarm}", minutes=overdue),
        _not_sending(),
    ]
    return [plain(rule.build()) for rule in rules]


def _not_sending() -> alerting.Rule:
    """Grafana resolves an alert whose series has gone, so this looks for a point that is there: the missed due time."""
    since = f"time > now() - {_SILENCE_HOURS}h"
    every, missed = f"{since} AND time <= {LATEST_DUE}", f"{since} AND time <= now() - {GRACE_MINUTES}m"
    # Not last(): once `live.wait` is cut, an older step has the later stamp.
    newest = 'SELECT max("issued") AS "issued" FROM "next_step" WHERE {} GROUP BY "run"'
    rule = _rule(
        "Twin not sending",
        f"the next step is more than {GRACE_MINUTES} minutes overdue. The other rules are blind to this run.",
        "$awaited > 0 && $newest == $missed",
        awaited=_last("awaited", "next_step", every),
        newest=newest.format(every),
        missed=newest.format(missed),
    )
    return rule.no_data_state("KeepLast")


def _last(field: str, measurement: str, when: str = "$timeFilter", by: str = '"run"') -> str:
    return f'SELECT last("{field}") AS "{field}" FROM "{measurement}" WHERE {when} GROUP BY {by}'


def _last_is(field: str, state: GridState) -> str:
    """Grafana compares only numbers, so this counts the last step if it has that state. Else there is no data."""
    condition = f"\"{field}\" = '{state}' AND $timeFilter"
    return f'SELECT count("{field}") FROM ({_last(field, "step")}) WHERE {condition} GROUP BY "run"'


def _rule(title: str, summary: str, formula: str, **queries: str) -> alerting.Rule:
    """Fires for each set of tags for which the formula holds. `$x` in it is the value of the query x."""
    uid = f"gridtwin-{title.lower().replace(' ', '-')}"
    rule = alerting.Rule(title).uid(uid).folder_uid(FOLDER).rule_group(GROUP).condition("firing").for_val("0s")

    def add(name: str, model: Builder[Dataquery], source: str = _EXPRESSION, hours: int = 0) -> None:
        window = RelativeTimeRange(3600 * hours, 0)
        rule.with_query(alerting.Query(name).datasource_uid(source).relative_time_range(window).model(model))

    for name, query in queries.items():
        series = f"{name}_series"
        add(series, RawTarget(query, series, "time_series"), DATA_SOURCE_UID, _WINDOW_HOURS)
        add(name, expr.TypeReduce().ref_id(name).expression(series).reducer("last"))
    add("firing", expr.TypeMath().ref_id("firing").expression(formula))
    rule.annotations({"summary": f"Run {{{{ $labels.run }}}}: {summary}"})
    return rule.no_data_state("OK").exec_err_state("Error")  # replays have no data now; silence has its own rule
