"""The Twin health dashboard: can its inputs be trusted, do its solvers converge, and does it keep up?"""

from grafana_foundation_sdk.builders import stat

from adapters.grafana.panels import COUNT, FAULTS, OVERDUE, SECONDS, Panel, Quantity, chart, figure, listing
from adapters.grafana.queries import newest_events, over_time, select


def panels() -> list[Panel]:
    overdue = over_time("feed_health", {"Overdue": 'max("overdue_minutes")'}, by="feed")
    faults = {fault.capitalize(): f'max("{fault}")' for fault in ("missing", "stuck", "impossible")}
    stages = over_time("timing", {"Seconds": 'max("seconds")'}, by="stage")
    solver = {"Diverged cases": 'max("diverged_cases")', "Voltage violations": 'max("voltage_violations")'}
    events = newest_events("\"kind\" != 'set_point'", {"Kind": '"kind"', "Message": '"message"'})
    return [
        *_figures(),
        chart("Feeds overdue", "The age beyond what a feed's interval and delay explain.", OVERDUE, overdue),
        chart("Faulty series", "In the feed that has most of them.", COUNT, over_time("feed_health", faults)),
        chart("Time per step", "Wall-clock time, by stage.", SECONDS, stages),
        chart("Solver and voltages", "A step with a diverged case is never normal.", COUNT, over_time("step", solver)),
        listing("Log", "The newest 500 events, without set-point changes.", events, {}, width=24),
    ]


def _figures() -> list[Panel]:
    def overall(title: str, description: str, quantity: Quantity, measurement: str, expression: str) -> stat.Panel:
        return figure(title, description, quantity, select(measurement, {title: expression}))

    return [
        overall("Steps", "In the time range.", COUNT, "step", 'count("set_point_changes")'),
        overall("Set-point changes", "In the time range.", COUNT, "step", 'sum("set_point_changes")'),
        overall("Retrainings", "In the time range.", COUNT, "step", 'count("training_loss")').no_value("none"),
        overall("Diverged cases", "Load flows that did not converge.", FAULTS, "step", 'sum("diverged_cases")'),
        overall("Longest overdue", "Of any feed.", OVERDUE, "feed_health", 'max("overdue_minutes")'),
        overall("Slowest stage", "The longest that one stage took in one step.", SECONDS, "timing", 'max("seconds")'),
    ]
