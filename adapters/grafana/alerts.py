"""Alert rules. Their windows end now and they know no variables, so they watch every run that has present stamps."""

from typing import Any

from grafana_foundation_sdk.builders import alerting, expr
from grafana_foundation_sdk.models.alerting import RelativeTimeRange

from adapters.grafana.dashboards import FOLDER, plain
from adapters.grafana.panels import OVERDUE, PROBABILITY, Quantity
from adapters.grafana.queries import DATA_SOURCE_UID, RawTarget

GROUP = "gridtwin"

_WINDOW_SECONDS = 2 * 3600  # holds a step even when steps are an hour apart
_EXPRESSION = "__expr__"


def alert_rules() -> list[dict[str, Any]]:
    """The rules in the form of Grafana's provisioning API. Each fires where the dashboards turn red."""
    # A string cannot be compared with a threshold, so this counts the last step if it is one. Else there is no data.
    last_state = 'SELECT last("state") AS "state" FROM "step" WHERE $timeFilter GROUP BY "run"'
    emergency = _rule(
        "gridtwin-emergency",
        "Emergency",
        f'SELECT count("state") FROM ({last_state}) WHERE "state" = \'emergency\' AND $timeFilter GROUP BY "run"',
        Quantity("none", alarm=0),
    )
    overload = _rule(
        "gridtwin-likely-overload",
        "Likely overload",
        'SELECT last("overload_probability") FROM "step" WHERE $timeFilter GROUP BY "run"',
        PROBABILITY,
    )
    stale = _rule(
        "gridtwin-stale-feed",
        "Stale feed",
        'SELECT last("overdue_minutes") FROM "feed_health" WHERE $timeFilter GROUP BY "run", "feed"',
        OVERDUE,
    )
    emergency.annotations({"summary": "Run {{ $labels.run }}: a branch is really overloaded, or load has no supply."})
    overload.annotations({"summary": "Run {{ $labels.run }}: without curtailment, an N-1 overload is likely."})
    stale.annotations({"summary": "Run {{ $labels.run }}: the feed {{ $labels.feed }} is overdue."})
    return [plain(rule.build()) for rule in (emergency, overload, stale)]


def _rule(uid: str, title: str, query: str, quantity: Quantity) -> alerting.Rule:
    assert quantity.alarm is not None
    latest = expr.TypeReduce().ref_id("B").expression("A").reducer("last")
    above = expr.ExprTypeThresholdConditionsEvaluator().type("gt").params([quantity.alarm])
    crossed = expr.TypeThreshold().ref_id("C").expression("B")
    crossed.conditions([expr.ExprTypeThresholdConditions().evaluator(above)])
    window, instant = RelativeTimeRange(_WINDOW_SECONDS, 0), RelativeTimeRange(0, 0)
    stages = [
        ("A", DATA_SOURCE_UID, window, RawTarget(query, "A", "time_series")),
        ("B", _EXPRESSION, instant, latest),
        ("C", _EXPRESSION, instant, crossed),
    ]
    rule = alerting.Rule(title).uid(uid).folder_uid(FOLDER).rule_group(GROUP).condition("C").for_val("0s")
    for ref_id, source, time_range, model in stages:
        rule.with_query(alerting.Query(ref_id).datasource_uid(source).relative_time_range(time_range).model(model))
    return rule.no_data_state("OK").exec_err_state("Error")  # a database of replays has no data now, and is well
