"""The ways in which measurements, switch states and the outage plan get into a replay."""

import pandapower as pp
import pandas as pd
import pytest
import yaml

from scenarios.build.inputs.readings import read_feeds
from scenarios.config.job import job_of
from scenarios.config.loading import as_yaml, load_scenario
from scenarios.config.templates import write_templates
from scenarios.modes.memory.job import staged_job
from tests import coast
from tests.servers import Mock, no_settings_from_outside  # noqa: F401

NOON = pd.Timestamp("2024-01-05 12:00Z")


def fill(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_the_templates_are_read_once_some_of_their_rows_are_filled_in(tmp_path):
    pp.to_json(coast.coast_net(), str(tmp_path / "grid.json"))
    scenario, *_ = write_templates(str(tmp_path / "grid.json"), tmp_path)
    fill(tmp_path / "measurements.csv", ",line,Inner a,from,p_mw,", f"{NOON},line,Inner a,from,p_mw,5")
    fill(tmp_path / "tags.csv", ",bus,Mid,", "U1,bus,Mid,")
    fill(tmp_path / "outages.csv", "Trafo a,,", "Trafo a,2024-01-06,")
    fill(tmp_path / "switch_states.csv", "Trafo b\n", f"Trafo b\n{NOON},0,,,,,\n")
    for key in ("measurements: measurements", "switch_states:", "outages: outages"):
        fill(scenario, f"# {key}", key)
    readings = read_feeds(load_scenario(scenario))
    assert readings.measurements.values.to_dict() == {"line/Inner a/from/p_mw": {NOON: 5}}
    assert readings.switch_states.values.dropna(axis=1).to_dict() == {"Inner a": {NOON: 0}}
    assert [row.name for row in readings.outages.rows] == ["Trafo a"]
    (tmp_path / "historian.csv").write_text(f"time,U1\n{NOON},1.01\n")
    fill(scenario, "  measurements: measurements.csv", "")
    fill(scenario, "# measurements:", "measurements:")
    job = job_of(scenario, tmp_path / "run", {}, resume=False)
    assert tmp_path / "tags.csv" in job.files
    assert read_feeds(job.scenario).measurements.values.to_dict() == {"bus/Mid//vm_pu": {NOON: 1.01}}


@pytest.mark.parametrize("ends", [[None], [pd.NaT], []])
def test_data_frames_stand_for_the_three_feeds(tmp_path, ends):
    net = coast.coast_net()
    pp.create_switch(net, 1, 0, "l", name="Q1")
    meter = {"element": "bus", "name": 7, "side": None, "quantity": "vm_pu", "value": 1.012}
    feeds = {
        "measurements": pd.DataFrame(meter, [NOON]),
        "switch_states": pd.DataFrame({0: True, "Outer a": False}, [NOON]),
        "outages": pd.DataFrame([("Inner b", NOON, end) for end in ends], columns=["name", "start", "end"]),
    }
    with staged_job(None, tmp_path, {"start": coast.START, "end": coast.END}, False, net, feeds) as job:
        readings = read_feeds(job.scenario)
    assert readings.measurements.values.to_dict() == {"bus/7//vm_pu": {NOON: 1.012}}
    assert readings.switch_states.values.to_dict() == {"Q1": {NOON: 1}, "Outer a": {NOON: 0}}
    assert [(row.name, row.start, row.end) for row in readings.outages.rows] == [("Inner b", NOON, None)] * len(ends)


def test_a_replay_asks_influxdb_once_and_keeps_the_reply(tmp_path):
    tags = {"element": "bus", "name": "Mid", "quantity": "vm_kv", "side": ""}
    series = {"name": "scada", "tags": tags, "columns": ["time", "value"], "values": [[int(NOON.timestamp()), 111.5]]}

    def answer(request):
        return 200, {"results": [{"series": [series]}]}

    with Mock(answer) as server:
        influx = {"url": server.url, "query": 'SELECT "value" FROM "scada" WHERE $timeFilter GROUP BY *'}
        job = job_of(coast.write_scenario(tmp_path), tmp_path / "run", {"feeds.measurements.influx": influx}, False)
    assert read_feeds(job.scenario).measurements.values.to_dict() == {"bus/Mid//vm_kv": {NOON: 111.5}}
    stored = yaml.safe_load(as_yaml(job.scenario, job.copies))["feeds"]["measurements"]
    assert (stored["file"], "influx" in stored) == ("inputs/feeds.measurements.csv", False)
