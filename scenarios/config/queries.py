"""Measurements from InfluxDB in a run that is not live. The reply becomes a file, which the run folder keeps."""

import atexit
import shutil
from datetime import timedelta
from pathlib import Path
from tempfile import mkdtemp

from adapters.errors import InputError
from adapters.feeds.influx_query import ask
from adapters.feeds.request import Request
from scenarios.config.schema.scenario import Scenario


def with_reply(scenario: Scenario) -> tuple[Scenario, tuple[Path, ...]]:
    """The scenario with a file in place of its query, and that file, which lasts as long as the process."""
    feed = scenario.feeds.measurements
    if not feed or not feed.influx:
        return scenario, ()
    request = Request(feed, scenario.timezone, "feeds.measurements")
    since = scenario.start - scenario.forecast.history - timedelta(days=1)
    if not (reply := ask(feed.influx, request, since, scenario.end + scenario.forecast.horizon)):
        cause = "the query finds no readings in the run or its history."
        raise InputError(request.option("influx"), cause, "Check the query, and start and end.")
    file = Path(mkdtemp(prefix="gridtwin-"), "feeds.measurements.csv")
    atexit.register(shutil.rmtree, file.parent, ignore_errors=True)
    file.write_bytes(reply.csv)
    answered = reply.options.model_copy(update={"file": str(file), "influx": None})
    return scenario.model_copy(update={"feeds": scenario.feeds.model_copy(update={"measurements": answered})}), (file,)
