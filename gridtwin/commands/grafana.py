"""`gridtwin grafana`: the dashboards and alert rules, pushed to a server or written as files."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from adapters.errors import InputError
from gridtwin.commands.options import Database

grafana = typer.Typer(
    help="Install the Grafana dashboards and alert rules.", no_args_is_help=True, rich_markup_mode=None
)


@grafana.command()
def push(
    run: Annotated[
        Path | None, typer.Argument(metavar="RUN", help="A run folder, for its InfluxDB server and the link.")
    ] = None,
    url: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Of Grafana. Default: GRAFANA_URL, else http://localhost:3000."),
    ] = None,
    influx_url: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="InfluxDB as Grafana reaches it. Default: the run's."),
    ] = None,
    database: Database = None,
) -> None:
    """Create or update the data source, folder, dashboards and alert rules. Safe to repeat.

    Credentials come from GRAFANA_TOKEN, or from GRAFANA_USERNAME and GRAFANA_PASSWORD. Grafana stores INFLUX_TOKEN, or
    INFLUX_USERNAME and INFLUX_PASSWORD, to read with.
    """
    from adapters.grafana import push as installation
    from adapters.grafana.link import DEFAULT_URL, OPERATIONS_UID, dashboard_link
    from adapters.influx.settings import checked_url
    from adapters.influx.target import chosen_settings
    from adapters.run.reader import RunFolder

    try:
        address = checked_url(url or os.environ.get("GRAFANA_URL") or DEFAULT_URL)
    except ValueError as error:
        raise InputError("--url" if url else "GRAFANA_URL", f"{error}.", "Correct it.") from None
    link = dashboard_link(RunFolder.open(run).summary, address) if run else f"{address}/d/{OPERATIONS_UID}"
    influx = chosen_settings(run, "--influx-url", url=influx_url, database=database)
    try:
        for done in installation.push(address, influx):
            print(done, file=sys.stderr)
    except installation.GrafanaUnavailable as trouble:
        print(f"{trouble}\nIt is safe to push again.", file=sys.stderr)
        raise typer.Exit(1) from None
    print(link)


@grafana.command()
def export(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Grafana's provisioning folder, or one to mount as it.")
    ],
) -> None:
    """Write the data source, dashboards and alert rules as provisioning files."""
    from adapters.grafana import export as provisioning

    for file in provisioning.export(folder):
        print(file)
