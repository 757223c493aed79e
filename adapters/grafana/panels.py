"""The kinds of panel that the dashboards are made of."""

from dataclasses import dataclass, replace
from string import ascii_uppercase
from typing import Any, TypeVar

from grafana_foundation_sdk.builders import common, dashboard, geomap, stat, table, timeseries
from grafana_foundation_sdk.models import common as styles
from grafana_foundation_sdk.models.dashboard import (
    DashboardSpecialValueMapOptions,
    DataTransformerConfig,
    DynamicConfigValue,
    FieldColorModeId,
    SpecialValueMap,
    SpecialValueMatch,
    Threshold,
    ThresholdsMode,
    ValueMap,
    ValueMappingResult,
)
from grafana_foundation_sdk.models.geomap import TooltipMode

from adapters.grafana.queries import DATA_SOURCE, Query, RawTarget

Panel = stat.Panel | table.Panel | timeseries.Panel | geomap.Panel
SomePanel = TypeVar("SomePanel", stat.Panel, table.Panel, timeseries.Panel, geomap.Panel)


@dataclass(frozen=True)
class Quantity:
    """A Grafana unit, and the values from which it is shown in orange and in red.

    None turns green: a blackout has a low loading too, and so has the last step of a twin that has stopped.
    """

    unit: str
    decimals: int | None = None
    warning: float | None = None
    alarm: float | None = None
    calm: str = "text"  # the colour below them

    @property
    def thresholds(self) -> dashboard.ThresholdsConfig:
        raised = [Threshold(value, color) for value, color in ((self.warning, "orange"), (self.alarm, "red")) if value]
        steps = [Threshold(None, self.calm), *raised]
        return dashboard.ThresholdsConfig().mode(ThresholdsMode.ABSOLUTE).steps(steps)


LOADING = Quantity("percent", 0, warning=90, alarm=100)
PROBABILITY = Quantity("percentunit", 0, warning=0.1, alarm=0.5)
OVERDUE = Quantity("m", 0, warning=15, alarm=30)
FAULTS = Quantity("none", 0, alarm=1)
POWER = Quantity("megwatt", 1)
UNSUPPLIED = Quantity("megwatt", 1, alarm=1e-6)
PERCENT = Quantity("percent", 0)
SHARE = Quantity("percentunit", 1)
COUNT = Quantity("none", 0)
TEXT = Quantity("string")
NUMBER = Quantity("none")
SECONDS = Quantity("s")
DATE = Quantity("dateTimeAsIso")


def _missing(text: str = "unknown") -> SpecialValueMap:
    """Without this, no value has the colour of a low one."""
    result = ValueMappingResult(text=text, color="purple")
    return SpecialValueMap(DashboardSpecialValueMapOptions(SpecialValueMatch.NULL_AND_NAN, result))


def figure(title: str, description: str, quantity: Quantity, query: str) -> stat.Panel:
    """One number: that in the query's column of the same title."""
    return (
        _measured(_titled(stat.Panel(), title, description, width=4, height=4), quantity)
        .with_target(RawTarget(query, "A", "table"))
        .reduce_options(common.ReduceDataOptions().calcs(["last"]).fields(f"/^{title}$/"))
        .graph_mode(styles.BigValueGraphMode.NONE)
        .no_value("unknown")
        .mappings([_missing()] if quantity.alarm else [])
    )


def with_colors(panel: stat.Panel, colors: dict[str, str], missing: str = "Unknown") -> stat.Panel:
    """For a figure that is a word: the background colour of each, and what to say if there is none."""
    results = {word: ValueMappingResult(text=word.capitalize(), color=color) for word, color in colors.items()}
    panel.mappings([ValueMap(options=results), _missing(missing)]).no_value(missing)
    return panel.color_mode(styles.BigValueColorMode.BACKGROUND)


def chart(title: str, description: str, quantity: Quantity, *queries: Query, width: int = 12) -> timeseries.Panel:
    """Lines over time."""
    targets = [RawTarget(q.text, ascii_uppercase[n], "time_series", alias=q.alias) for n, q in enumerate(queries)]
    legend = common.VizLegendOptions().show_legend(True).display_mode(styles.LegendDisplayMode.LIST)
    return (
        _measured(_titled(timeseries.Panel(), title, description, width, height=9), quantity)
        .targets([*targets])
        .thresholds_style(common.GraphThresholdsStyleConfig().mode(styles.GraphThresholdsStyleMode.DASHED))
        .legend(legend.placement(styles.LegendPlacement.BOTTOM))
        .tooltip(common.VizTooltipOptions().mode(styles.TooltipDisplayMode.MULTI))
    )


def with_band(panel: timeseries.Panel, lower: str, upper: str) -> timeseries.Panel:
    """Shade the space between two of a chart's series."""
    edge = {"color": {"mode": "fixed", "fixedColor": "blue"}, "custom.lineWidth": 0}
    fill = {"custom.fillBelowTo": lower, "custom.fillOpacity": 20}
    return styled(styled(panel, lower, edge), upper, edge | fill)


def as_stacked_bars(panel: timeseries.Panel, colors: dict[str, str]) -> timeseries.Panel:
    """`colors` has that of each series."""
    for series, color in colors.items():
        styled(panel, series, {"color": {"mode": "fixed", "fixedColor": color}})
    panel.draw_style(styles.GraphDrawStyle.BARS).fill_opacity(100).show_points(styles.VisibilityMode.NEVER)
    return panel.stacking(common.StackingConfig().mode(styles.StackingMode.NORMAL).group("A")).min(0)


def as_points(panel: timeseries.Panel, ref_id: str) -> timeseries.Panel:
    """Draw no line between the values of one query."""
    return panel.override_by_query(ref_id, [DynamicConfigValue("custom.drawStyle", "points")])


def listing(
    title: str,
    description: str,
    query: str,
    columns: dict[str, Quantity],
    hidden: tuple[str, ...] = (),
    width: int = 12,
) -> table.Panel:
    """A table. `columns` gives the quantity of those that have one."""
    panel = _titled(table.Panel(), title, description, width, height=10).with_target(RawTarget(query, "A", "table"))
    for column, quantity in columns.items():
        style: dict[str, Any] = {"unit": quantity.unit, "decimals": quantity.decimals}
        if quantity.alarm:
            style |= {"thresholds": quantity.thresholds.build(), "custom.cellOptions": {"type": "color-text"}}
            style["mappings"] = [_missing()]
        styled(panel, column, {key: value for key, value in style.items() if value is not None})
    if hidden:
        transformed(panel, "organize", excludeByName=dict.fromkeys(hidden, True))
    return panel


def marker_map(title: str, description: str, query: str, column: str, quantity: Quantity) -> geomap.Panel:
    """A marker at each row's `latitude` and `longitude`, coloured by a column. The highest values are drawn on top."""
    location = common.FrameGeometrySource().mode(styles.FrameGeometrySourceMode.COORDS)
    style = {"color": {"field": column}, "size": {"field": column, "min": 3, "max": 12}, "opacity": 0.8}
    layer = (
        common.MapLayerOptions()
        .type("markers")
        .name(column)
        .location(location.latitude("latitude").longitude("longitude"))
        .config({"style": style, "showLegend": True})
        .tooltip(True)
    )
    panel = (
        _titled(geomap.Panel(), title, description, width=12, height=10)
        .with_target(RawTarget(query, "A", "table"))
        .thresholds(replace(quantity, calm="blue").thresholds)
        .color_scheme(dashboard.FieldColor().mode(FieldColorModeId.THRESHOLDS))
        .view(geomap.MapViewConfig().id("fit").zoom(12))
        .basemap(common.MapLayerOptions().type("osm-standard").name("Map"))
        .layers([layer])
        .tooltip(geomap.TooltipOptions().mode(TooltipMode.DETAILS))
    )
    styled(panel, column, {"unit": quantity.unit, "decimals": quantity.decimals, "mappings": [_missing()]})
    return sorted_by(panel, column)


def styled(panel: SomePanel, column: str, properties: dict[str, Any]) -> SomePanel:
    return panel.override_by_name(column, [DynamicConfigValue(key, value) for key, value in properties.items()])


def linked(panel: table.Panel, column: str, title: str, url: str) -> table.Panel:
    return styled(panel, column, {"links": [{"title": title, "url": url}]})


def transformed(panel: SomePanel, transformation: str, **options: Any) -> SomePanel:
    return panel.with_transformation(DataTransformerConfig(id_val=transformation, options=options))


def sorted_by(panel: SomePanel, column: str, descending: bool = False) -> SomePanel:
    """InfluxQL can order by time only."""
    return transformed(panel, "sortBy", sort=[{"field": column, "desc": descending}])


def _titled(panel: SomePanel, title: str, description: str, width: int, height: int) -> SomePanel:
    return panel.title(title).description(description).datasource(DATA_SOURCE).span(width).height(height)


def _measured(panel: SomePanel, quantity: Quantity) -> SomePanel:
    if quantity.decimals is not None:
        panel.decimals(quantity.decimals)
    return panel.unit(quantity.unit).thresholds(quantity.thresholds)
