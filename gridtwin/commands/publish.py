"""`gridtwin publish`: send a stored run to InfluxDB."""

import sys
from typing import Annotated

import typer

from gridtwin.commands.messages import print_delivery
from gridtwin.commands.options import Database, Run


def publish(
    run: Run,
    url: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Of InfluxDB. Default: the run's.")] = None,
    database: Database = None,
    org: Annotated[
        str | None, typer.Option(metavar="NAME", help="InfluxDB 2's organisation. Default: the run's, else gridtwin.")
    ] = None,
) -> None:
    """Send a run to InfluxDB. Safe to repeat.

    Credentials come from INFLUX_TOKEN, or from INFLUX_USERNAME and INFLUX_PASSWORD.
    """
    from adapters.grafana.link import dashboard_link
    from adapters.influx.stream import Streamer, check_server
    from adapters.influx.target import chosen_settings
    from adapters.run.reader import RunFolder

    folder = RunFolder.open(run)
    settings = chosen_settings(run, "--url", url=url, database=database, org=org)
    print(check_server(settings) or f"Sending {folder.summary['steps']:,} steps.", file=sys.stderr)

    streamer = Streamer(settings, run, anew=True)
    streamer.start()
    try:
        delivery = streamer.finish()
    except KeyboardInterrupt:
        delivery = streamer.abort()
    print_delivery(delivery)
    if not delivery.complete:
        raise typer.Exit(1)
    print(f"Dashboards: {dashboard_link(folder.summary)}")
