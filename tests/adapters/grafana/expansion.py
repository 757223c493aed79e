"""Runs a dashboard's queries as Grafana would: with its macros and variables expanded by the rules of its source."""

import re
import time
from dataclasses import dataclass, field, replace
from urllib.parse import parse_qsl, quote, urlsplit

from adapters.grafana.dashboards import dashboards
from adapters.grafana.data_source import data_source
from adapters.grafana.link import dashboard_link
from adapters.influx.credentials import Credentials
from adapters.run.reader import RunFolder

BOARDS = dashboards()
PANELS = {panel["title"]: panel for board in BOARDS for panel in board["panels"]}
MAY_BE_EMPTY = ("Lost supply", "Steps by state", "State now")  # they need a blackout, or a step of the present

# `$__interval` in seconds, each with the time per pixel below which it is chosen.
_INTERVALS = {0.5: 0.75, 1: 1.5, 2: 3.5, 5: 7.5, 10: 12.5, 15: 17.5, 20: 25, 30: 45, 60: 90, 120: 210, 300: 450}
_INTERVALS |= {600: 750, 900: 1050, 1200: 1500, 1800: 2700, 3600: 5400, 7200: 9000, 10800: 16200, 21600: 32400}
_UNITS = {"s": 1, "m": 60, "h": 3600}
_SHORTEST_INTERVAL = data_source("", "", Credentials())["jsonData"]["timeInterval"]
_VARIABLE = re.compile(r"\$(\w+)|\$\{([\w.]+)(?::(\w+))?\}")


def interpolated(text, variables):
    """The browser's part, for variables of one value. What it does not know stays as it is."""

    def formatted(match):
        name = match[1] or match[2]
        if (value := variables.get(name)) is None:
            return match[0]
        escaped, encoded = re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", value), quote(value, safe="")
        by_the_data_source = value if re.match(r"\s*[+-]?(\.?\d|Infinity)", value) else escaped
        formats = {"regex": escaped, "percentencode": encoded, "queryparam": f"var-{name}={encoded}"}
        return formats[match[3]] if match[3] else by_the_data_source

    return _VARIABLE.sub(formatted, text)


def _seconds(duration):
    return int(duration[:-1]) * _UNITS[duration[-1]]


@dataclass
class View:
    """A time range, the present and the chosen values of the variables, on a screen. Times are Unix seconds."""

    server: object
    database: str
    start: int
    end: int
    variables: dict = field(default_factory=dict)
    now: int = field(default_factory=lambda: int(time.time()))
    screen_pixels: int = 1920

    @classmethod
    def of_link(cls, server, database, run_path, now=None):
        def moment(text):
            return now + _seconds(text[3:]) if text.startswith("now") else int(text) // 1000

        now = now or int(time.time())
        link = dict(parse_qsl(urlsplit(dashboard_link(RunFolder.open(run_path).summary)).query))
        return cls(server, database, moment(link["from"]), moment(link["to"]), {"run": link["var-run"]}, now)

    def choosing(self, **variables):
        return replace(self, variables=self.variables | variables)

    def interval(self, panel):
        per_pixel = (self.end - self.start) / (self.screen_pixels * panel["gridPos"]["w"] / 24)
        rounded = next((interval for interval, below in _INTERVALS.items() if per_pixel < below), 43200)
        return max(rounded, _seconds(panel.get("interval") or _SHORTEST_INTERVAL))

    def rows(self, query, panel=None):
        """Only a panel's query has an interval."""
        query = interpolated(query, self.variables).replace("now()", f"{self.now}s")
        query = query.replace("$timeFilter", f"time >= {self.start * 1000}ms and time <= {self.end * 1000}ms")
        query = query.replace("$__interval", f"{self.interval(panel) * 1000:.0f}ms" if panel else "1ms")
        return self.server.query(query, self.database)

    def shown(self, title, target=0):
        return self.rows(PANELS[title]["targets"][target]["query"], PANELS[title])

    def options(self, variable):
        """A variable's query is interpolated twice."""
        return [row["value"] for row in self.rows(interpolated(variable["query"], self.variables))]

    def annotations(self, annotation):
        """Time, title and text. Columns are named with their measurement, and without a title the stamp is taken."""
        target, notes = annotation["target"], []
        measurement = re.search(r'FROM "(\w+)"', target["query"])[1]
        for row in self.rows(target["query"]):
            columns = {f"{measurement}.{column}": value for column, value in row.items()}
            (text,) = [value for column, value in columns.items() if target["textColumn"] in column]
            if None not in row.values():
                notes.append((row["time"], columns.get(target.get("titleColumn"), row["time"]), text))
        return notes


def with_first_options(view, board):
    """As a dashboard opens: a variable that the address does not name takes its default, or its first option."""
    for variable in board["templating"]["list"]:
        name, options = variable["name"], view.options(variable)
        assert not variable["multi"] and not variable["includeAll"]
        view = view.choosing(**{name: view.variables.get(name, variable.get("current", {}).get("value", options[0]))})
        assert view.variables[name] in options
    return view


def empty_queries(view):
    """The panels and annotations that get no rows, or an empty column."""
    results = []
    for board in BOARDS:
        opened = with_first_options(view, board)
        results += [(note["name"], opened.rows(note["target"]["query"])) for note in board["annotations"]["list"]]
        for panel in board["panels"]:
            results += [(panel["title"], opened.rows(target["query"], panel)) for target in panel["targets"]]

    def has_gap(rows):
        return not rows or any(all(row.get(column) is None for row in rows) for column in rows[0])

    return [title for title, rows in results if has_gap(rows) and title not in MAY_BE_EMPTY]
