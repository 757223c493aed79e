"""A windy day of the demo, started with the Compose stack's own command, while InfluxDB is killed and restarted."""

import os
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

from adapters.grafana.link import dashboard_link
from adapters.run.reader import RunFolder
from tests import coast
from tests.adapters.grafana.expansion import BOARDS, View, empty_queries, with_first_options
from tests.adapters.grafana.expected import assert_panels_show
from tests.adapters.influx.runs import assert_server_holds
from tests.servers import Influxd, wait_until

COMPOSE = yaml.safe_load((Path(__file__).parents[3] / "docker" / "compose.yaml").read_text())
SHORTENED = ["--set=start=2016-02-08T12:00", "--set=end=2016-02-09T15:00", "--set=forecast.history=3d"]


def twin_arguments(server, run_path):
    arguments = [
        argument.replace("http://influxdb:8086", server.url).replace("/data/runs/demo", str(run_path))
        for argument in COMPOSE["services"]["twin"]["command"]
    ]
    return [*arguments, *SHORTENED]


def start_twin(server, run_path):
    return subprocess.Popen(
        coast.command(*twin_arguments(server, run_path)),
        env={name: value for name, value in os.environ.items() if not name.startswith(("INFLUX_", "GRAFANA_"))},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    path = folder / "run"
    with Influxd(folder) as server:
        server.query("CREATE DATABASE gridtwin")
        twin = start_twin(server, path)

        def until(condition, what):
            wait_until(lambda: twin.poll() is not None or condition(), what, seconds=900)

        try:
            until(lambda: server.query("SHOW TAG KEYS FROM branch", "gridtwin"), "the first day is on its way")
            server.kill()
            until(lambda: RunFolder.open(path).parts == 2, "the twin has gone on without the server")
            server.start()
            out, err = twin.communicate(timeout=900)
        finally:
            twin.kill()
        assert twin.returncode == 0, err
        yield SimpleNamespace(server=server, path=path, out=out)


def test_no_point_is_lost(demo):
    assert_server_holds(demo.server, "gridtwin", demo.path)


def test_the_printed_link_shows_data_in_every_query(demo):
    assert dashboard_link(RunFolder.open(demo.path).summary) in demo.out
    assert empty_queries(View.of_link(demo.server, "gridtwin", demo.path)) == []


def test_every_panel_shows_what_the_run_folder_holds(demo):
    view = View.of_link(demo.server, "gridtwin", demo.path)
    for board in BOARDS:
        view = with_first_options(view, board)
    assert_panels_show(view, demo.path)


def test_a_second_start_sends_nothing_again_and_names_the_command_that_does(demo):
    summary = (demo.path / "summary.json").read_bytes()
    demo.server.query("DROP MEASUREMENT step", "gridtwin")
    result = coast.call(*twin_arguments(demo.server, demo.path))
    assert result.returncode == 0, result.stderr
    assert (demo.path / "summary.json").read_bytes() == summary
    assert demo.server.query("SELECT * FROM step", "gridtwin") == []
    assert f"gridtwin publish {demo.path}" in result.stdout + result.stderr
    assert coast.call("publish", demo.path).returncode == 0
    assert len(demo.server.query("SELECT * FROM step", "gridtwin")) == 27 * 4


def test_a_wrong_database_is_reported_before_anything_is_written(influxd, tmp_path):
    result = coast.call(*twin_arguments(influxd, tmp_path / "run"), "--set=influx.database=misspelt")
    assert result.returncode == 2
    assert "no database 'misspelt'" in result.stderr
    assert not (tmp_path / "run").exists()
