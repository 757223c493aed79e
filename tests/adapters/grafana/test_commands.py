import pytest
import yaml

from adapters.grafana.link import dashboard_link
from tests.adapters.grafana.mock_grafana import RULES, MockGrafana
from tests.adapters.influx.runs import MadeUpRun
from tests.servers import Mock, free_port

INFLUX = "http://influxdb.example:8086"  # only ever stored in the mock


@pytest.fixture
def grafana():
    with MockGrafana() as server:
        yield server


@pytest.fixture
def push(gridtwin, monkeypatch):
    monkeypatch.setenv("GRAFANA_TOKEN", "admin-token")
    return lambda url, *more: gridtwin("grafana", "push", "--url", url, "--influx-url", INFLUX, *more)


def test_push_installs_everything_and_may_be_repeated(push, grafana, monkeypatch):
    monkeypatch.setenv("INFLUX_TOKEN", "read-token")
    code, out, err = push(grafana.url, "--database", "grid")
    assert (code, out) == (0, f"{grafana.url}/d/gridtwin-operations\n")
    assert "-token" not in err

    (source,) = grafana.sources.values()
    assert (source["url"], source["jsonData"]["dbName"]) == (INFLUX, "grid")
    assert grafana.secrets == {"httpHeaderValue1": "Token read-token"}
    titles = [board["title"] for board in grafana.dashboards.values()]
    assert titles == ["Operations", "Congestion", "Forecast quality", "Twin health"]
    rules = ["Emergency", "Unknown state", "Unknown outlook", "Likely overload", "Stale feed", "Twin not sending"]
    assert [rule["title"] for rule in grafana.rules.values()] == rules

    first = grafana.state()
    grafana.dashboards["gridtwin-congestion"]["panels"] = []
    del grafana.rules["gridtwin-stale-feed"]
    assert push(grafana.url, "--database", "grid")[0] == 0
    assert grafana.state() == first


@pytest.mark.parametrize("token", ["read-token", "reader:password"])
def test_a_push_without_influx_credentials_keeps_those_that_grafana_has(push, grafana, monkeypatch, token):
    monkeypatch.setenv("INFLUX_TOKEN", token)
    push(grafana.url)
    first = grafana.state()
    monkeypatch.delenv("INFLUX_TOKEN")
    assert push(grafana.url)[0] == 0
    assert grafana.state() == first


def test_a_push_keeps_where_the_operator_has_routed_an_alert(push, grafana):
    push(grafana.url)
    grafana.rules["gridtwin-stale-feed"] |= {"isPaused": True, "notification_settings": {"receiver": "control room"}}
    chosen = grafana.state()
    assert push(grafana.url)[0] == 0
    assert grafana.state() == chosen


def test_a_run_brings_its_server_and_gets_its_link(gridtwin, tmp_path, monkeypatch):
    run = MadeUpRun(tmp_path / "Süd & Ost", {"url": INFLUX, "database": "grid"})
    with MockGrafana(prefix="/grafana") as grafana:
        for name, value in {"URL": f"{grafana.url}/", "USERNAME": "admin", "PASSWORD": "geheim-ä€"}.items():
            monkeypatch.setenv(f"GRAFANA_{name}", value)
        code, out, _ = gridtwin("grafana", "push", run.path)

    time_range = "from=1454284800000&to=1454392800000"  # 1 February 2016, 00:00, to 2 February, 06:00
    assert (code, out) == (0, f"{grafana.url}/d/gridtwin-operations?{time_range}&var-run=S%C3%BCd+%26+Ost-0a1b2c\n")
    assert grafana.sources["gridtwin-influxdb"]["jsonData"]["dbName"] == "grid"


@pytest.mark.parametrize(
    ("variable", "base"), [("", "http://localhost:3000"), ("https://me:hunter2@g.example/x/", "https://g.example/x")]
)
def test_the_link_takes_its_address_but_no_password_from_the_environment(monkeypatch, variable, base):
    monkeypatch.setenv("GRAFANA_URL", variable)
    summary = {"start": "1970-01-01T00:00:00Z", "end": "1970-01-01T01:00:00Z", "horizon_minutes": 60, "run_id": "a"}
    assert dashboard_link(summary) == f"{base}/d/gridtwin-operations?from=0&to=7200000&var-run=a"


@pytest.mark.parametrize("token", ["", "wrong-token", "viewer-token"])
def test_missing_or_weak_credentials_are_bad_input(push, grafana, monkeypatch, token):
    monkeypatch.setenv("GRAFANA_TOKEN", token)
    code, out, err = push(grafana.url)
    assert (code, out) == (2, "")
    assert "Set GRAFANA_TOKEN" in err
    assert "-token" not in err


@pytest.mark.parametrize(
    ("sources", "remedy"),
    [
        ({"gridtwin-influxdb": {"name": "gridtwin", "readOnly": True}}, "gridtwin grafana export"),
        ({"theirs": {"name": "gridtwin"}}, "Rename"),
    ],
)
def test_a_data_source_that_is_not_ours_to_change_stops_the_push(push, grafana, sources, remedy):
    grafana.sources = sources
    before = grafana.state()
    code, _, err = push(grafana.url)
    assert code == 2
    assert remedy in err
    assert grafana.state() == before


@pytest.mark.parametrize(
    "reply", [(200, "<html>"), (404, "<html>"), (404, "<p class=message>"), (301, "", {"Location": "/elsewhere"})]
)
def test_another_kind_of_server_is_bad_input(push, reply):
    with Mock(lambda request: reply) as server:
        code, _, err = push(server.url)
    assert code == 2
    assert "Give the address" in err


def test_a_failure_halfway_is_mended_by_the_next_push(push, grafana):
    working = grafana.answer
    grafana.answer = lambda request: (
        (500, {"message": "database is locked"}) if grafana.dashboards else working(request)
    )
    code, out, err = push(grafana.url)
    assert (code, out) == (1, "")
    assert "database is locked" in err

    grafana.answer = working
    assert push(grafana.url)[0] == 0
    assert (len(grafana.dashboards), len(grafana.rules)) == (4, 6)


def test_a_grafana_without_the_provisioning_api_gets_its_dashboards_and_a_file_of_rules(
    push, grafana, gridtwin, tmp_path
):
    grafana.removed = (RULES,)
    code, _, err = push(grafana.url)
    assert (code, len(grafana.dashboards)) == (2, 4)
    assert "`gridtwin grafana export DIR`, and copy DIR/alerting/gridtwin.yaml" in err

    gridtwin("grafana", "export", tmp_path)
    (group,) = yaml.safe_load((tmp_path / "alerting" / "gridtwin.yaml").read_text())["groups"]
    assert [group["folder"]] == [folder["title"] for folder in grafana.folders.values()]
    assert {stage["datasourceUid"] for rule in group["rules"] for stage in rule["data"]} == {
        *grafana.sources,
        "__expr__",
    }


def test_an_unreachable_grafana_is_a_failure_without_a_traceback(push):
    code, _, err = push(f"http://127.0.0.1:{free_port()}")
    assert code == 1
    assert "cannot be reached" in err


def test_push_must_be_told_where_influxdb_is(gridtwin, grafana):
    code, _, err = gridtwin("grafana", "push", "--url", grafana.url)
    assert (code, grafana.requests) == (2, [])
    assert "Add --influx-url" in err


def test_export_writes_no_secret_and_leaves_other_files_alone(gridtwin, tmp_path, monkeypatch):
    monkeypatch.setenv("INFLUX_TOKEN", "hunter2")
    (tmp_path / "datasources").mkdir()
    (tmp_path / "datasources" / "theirs.yaml").write_text("theirs")
    code, out, _ = gridtwin("grafana", "export", tmp_path)

    assert (code, len(out.splitlines())) == (0, 7)
    assert (tmp_path / "datasources" / "theirs.yaml").read_text() == "theirs"
    assert not any("hunter2" in file.read_text() for file in tmp_path.rglob("*.*"))


def test_export_onto_a_file_is_bad_input(gridtwin, tmp_path):
    (tmp_path / "file").write_text("kept")
    assert gridtwin("grafana", "export", tmp_path / "file")[0] == 2
    assert (tmp_path / "file").read_text() == "kept"
