"""The four dashboards as Grafana's JSON, with their variables, annotations and links."""

import json
from typing import Any

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.dashboard import (
    DashboardCursorSync,
    DashboardLinkType,
    VariableOption,
    VariableRefresh,
    VariableSort,
)

from adapters.grafana import congestion, forecast_quality, operations, twin_health
from adapters.grafana.link import OPERATIONS_UID
from adapters.grafana.panels import Panel
from adapters.grafana.queries import ANY_TIME, DATA_SOURCE, RUN, RawTarget, newest_events

FOLDER = "gridtwin"

_LOST_SUPPLY = "Lost supply"  # shown on every dashboard
_OWN_ANNOTATION = ("set_point", "retraining", "unsupplied", "supply_restored")
# Name, colour and condition.
_ANNOTATIONS = (
    (_LOST_SUPPLY, "purple", "(\"kind\" = 'unsupplied' OR \"kind\" = 'supply_restored')"),
    ("Set-point changes", "orange", "\"kind\" = 'set_point'"),
    ("Retrainings", "blue", "\"kind\" = 'retraining'"),
    ("Faults and notes", "red", " AND ".join(f"\"kind\" != '{kind}'" for kind in _OWN_ANNOTATION)),
)


def dashboards() -> list[dict[str, Any]]:
    branch, plant = _variable("branch", "branch", "name"), _variable("plant", "forecast", "name")
    lead = _variable("lead", "forecast", "lead").current(VariableOption(text="1h", value="1h"))
    quality = forecast_quality.panels()
    return [
        _dashboard(OPERATIONS_UID, "Operations", operations.panels(), [], "Faults and notes"),
        _dashboard(congestion.UID, "Congestion", congestion.panels(), [branch, lead], "Set-point changes"),
        _dashboard("gridtwin-forecast-quality", "Forecast quality", quality, [plant, lead], "Retrainings"),
        _dashboard("gridtwin-twin-health", "Twin health", twin_health.panels(), [], "Faults and notes"),
    ]


def plain(model: object) -> dict[str, Any]:
    """One of the SDK's models as the dictionary that its JSON stands for."""
    return dict(json.loads(JSONEncoder().encode(model)))


def _dashboard(
    uid: str, title: str, panels: list[Panel], variables: list[dashboard.QueryVariable], shown_events: str
) -> dict[str, Any]:
    siblings = dashboard.DashboardLink("Dashboards").type(DashboardLinkType.DASHBOARDS).tags([FOLDER])
    board = (
        dashboard.Dashboard(title)
        .uid(uid)
        .tags([FOLDER])
        .time("now-12h", "now+6h")
        .refresh("1m")
        .tooltip(DashboardCursorSync.CROSSHAIR)
        .link(siblings.include_vars(True).keep_time(True))
        .variables([_variable("run", "scenario", "run", ANY_TIME), *variables])
        .annotations([_annotation(*kind).enable(kind[0] in (_LOST_SUPPLY, shown_events)) for kind in _ANNOTATIONS])
    )
    for number, panel in enumerate(panels, 1):
        board.with_panel(panel.id(number))
    model = plain(board.build())
    for control in (*model["links"], *model["annotations"]["list"]):
        control.pop("placement", None)  # the SDK's default would hide it in a menu
    return model


def _variable(name: str, measurement: str, tag: str, where: str = f"{RUN} AND $timeFilter") -> dashboard.QueryVariable:
    return (
        dashboard.QueryVariable(name)
        .label(name.capitalize())
        .datasource(DATA_SOURCE)
        .query(f'SHOW TAG VALUES FROM "{measurement}" WITH KEY = "{tag}" WHERE {where}')
        .refresh(VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(VariableSort.NATURAL_ASC)
    )


def _annotation(name: str, color: str, condition: str) -> dashboard.AnnotationQuery:
    query = newest_events(condition, {"kind": '"kind"', "message": '"message"'})
    columns = {"titleColumn": "event.kind", "textColumn": "message"}  # only a title needs the measurement's name
    target = RawTarget(query, "Anno", "time_series", fromAnnotations=True, **columns)
    return dashboard.AnnotationQuery().name(name).datasource(DATA_SOURCE).icon_color(color).target(target)
