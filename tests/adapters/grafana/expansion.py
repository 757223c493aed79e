"""Runs a dashboard's queries as Grafana would: with its macros and variables expanded."""

import re
from dataclasses import dataclass, field, replace
from urllib.parse import parse_qsl, urlsplit

from adapters.grafana.alerts import alert_rules
from adapters.grafana.dashboards import dashboards
from adapters.grafana.link import dashboard_link
from adapters.run.reader import RunFolder

ONLY_IN_TROUBLE = ("Emergency", "Lost supply")  # these have rows only when there is one


@dataclass
class View:
    """A time range and the chosen values of the variables."""

    server: object
    database: str
    from_ms: int
    to_ms: int
    variables: dict = field(default_factory=dict)

    @classmethod
    def of_link(cls, server, database, run_path):
        link = dict(parse_qsl(urlsplit(dashboard_link(RunFolder.open(run_path).summary)).query))
        return cls(server, database, int(link["from"]), int(link["to"]), {"run": link["var-run"]})

    def rows(self, query):
        macros = {"timeFilter": f"time >= {self.from_ms}ms and time <= {self.to_ms}ms", "__interval": "15m"}
        escaped = {name: re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", value) for name, value in self.variables.items()}
        return self.server.query(re.sub(r"\$(\w+)", lambda match: (macros | escaped)[match[1]], query), self.database)


def panel_named(title):
    (panel,) = [panel for board in dashboards() for panel in board["panels"] if panel["title"] == title]
    return panel


def empty_queries(view):
    """The panels, annotations and alert rules that get no rows, or an empty column. Variables must have values."""
    queries = [(rule["title"], rule["data"][0]["model"]["query"], {}) for rule in alert_rules()]
    for board in dashboards():
        chosen = dict(view.variables)
        for variable in board["templating"]["list"]:
            values = [row["value"] for row in view.rows(variable["query"])]
            assert chosen.setdefault(variable["name"], variable.get("current", {}).get("value", values[0])) in values
        queries += [(note["name"], note["target"]["query"], chosen) for note in board["annotations"]["list"]]
        queries += [
            (panel["title"], target["query"], chosen) for panel in board["panels"] for target in panel["targets"]
        ]

    empty = []
    for title, query, chosen in queries:
        rows = replace(view, variables=chosen).rows(query)
        columns = {column for row in rows for column in row}
        if not rows or any(all(row.get(column) is None for row in rows) for column in columns):
            empty.append(title)
    return [title for title in empty if title not in ONLY_IN_TROUBLE]
