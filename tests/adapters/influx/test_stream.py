import shlex
import threading

import pytest

from adapters.influx import stream
from adapters.influx.settings import InfluxSettings
from adapters.influx.stream import Streamer
from adapters.run.layout import part_path
from adapters.run.schema import TABLES
from tests.adapters.influx.runs import INTACT_NAMES, MadeUpRun, assert_server_holds, send
from tests.servers import Influxd, Mock, free_port, wait_until


@pytest.fixture
def target(influxd):
    return InfluxSettings(url=influxd.url, database=influxd.new_database())


def steps_stored(server, database):
    return len(server.query("SELECT * FROM step", database))


def lines_taken(mock, taken=lambda request: True):
    return b"".join(request.body for request in mock.requests if taken(request)).split(b"\n")


@pytest.mark.parametrize("steps_per_part", [1, 7])
def test_points_equal_the_rows(influxd, target, tmp_path, steps_per_part):
    run = MadeUpRun(tmp_path / "März, Lauf 1", steps_per_part=steps_per_part).add_parts(5).complete()
    delivery = send(target, run.path)

    assert delivery.complete
    assert_server_holds(influxd, target.database, run.path)
    assert delivery.points == len(influxd.query("SELECT * FROM /.*/", target.database))
    names = influxd.query('SHOW TAG VALUES FROM branch WITH KEY = "name"', target.database)
    assert set(INTACT_NAMES) <= {row["value"] for row in names}


def test_parts_without_rows_are_no_obstacle(influxd, target, tmp_path):
    run = MadeUpRun(tmp_path / "run").add_parts(**{table: [] for table in TABLES}).add_parts()
    assert send(target, run.path).complete
    assert_server_holds(influxd, target.database, run.path)


def test_two_runs_share_a_database_without_mixing(influxd, target, tmp_path):
    for name, parts in (("a", 1), ("b", 2)):
        send(target, MadeUpRun(tmp_path / name).add_parts(parts).path)
    runs = [point["run"] for point in influxd.query("SELECT * FROM step", target.database)]
    assert (runs.count("a-0a1b2c"), runs.count("b-0a1b2c")) == (6, 12)


def test_parts_arrive_while_the_run_goes_and_survive_a_killed_server(tmp_path):
    with Influxd(tmp_path) as server:
        database = server.new_database()
        streamer = Streamer(InfluxSettings(url=server.url, database=database), tmp_path / "run", patience_seconds=120)
        streamer.start()  # before there is a folder
        run = MadeUpRun(tmp_path / "run").add_parts()
        streamer.wake()
        wait_until(lambda: steps_stored(server, database) == 6, "the first part is there")

        run.add_parts(6)
        streamer.wake()
        wait_until(lambda: steps_stored(server, database) > 6, "the sink is in the middle of its work")
        server.kill()
        run.add_parts(2).complete()
        streamer.wake()
        server.start()

        assert streamer.finish().complete
        assert_server_holds(server, database, run.path)


def test_a_resumed_run_is_complete_on_the_server(influxd, target, tmp_path):
    run = MadeUpRun(tmp_path / "run").add_parts(3)
    interrupted = Streamer(target, run.path)
    interrupted.start()
    wait_until(lambda: steps_stored(influxd, target.database), "some of it is there")
    interrupted.abort()

    assert send(target, run.add_parts(2).path).complete
    assert_server_holds(influxd, target.database, run.path)


def test_a_server_that_stays_down_ends_in_the_command_to_catch_up(tmp_path):
    influx = {"url": f"http://127.0.0.1:{free_port()}", "database": "grid"}
    run = MadeUpRun(tmp_path / "my run", influx).add_parts()
    delivery = send(InfluxSettings(**influx), run.path, patience_seconds=0.5)

    assert (delivery.complete, delivery.points) == (False, 0)
    assert "undelivered" in delivery.message
    assert delivery.message.endswith(f"gridtwin publish {shlex.quote(str(run.path))}")


@pytest.mark.parametrize("ending", [Streamer.finish, Streamer.abort])
def test_a_server_that_never_answers_holds_nobody_up(tmp_path, ending):
    release = threading.Event()
    with Mock(lambda request: release.wait() and (204, "")) as mock:
        streamer = Streamer(InfluxSettings(url=mock.url), MadeUpRun(tmp_path / "run").add_parts().path, 0.2)
        streamer.start()
        wait_until(lambda: mock.requests, "a request hangs")
        streamer.wake()
        delivery = ending(streamer)
        release.set()
    assert not delivery.complete
    assert delivery.message.endswith(f"--url {mock.url}")


def test_a_slow_server_is_waited_for_as_long_as_it_makes_progress(tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "BATCH_BYTES", 5000)
    run = MadeUpRun(tmp_path / "run", steps_per_part=1).add_parts(3)
    with Mock(lambda request: threading.Event().wait(0.1) or (204, "")) as mock:
        assert send(InfluxSettings(url=mock.url), run.path, patience_seconds=2).complete
    assert len(mock.requests) * 0.1 > 2


def test_batches_shrink_on_a_slow_link_and_grow_on_a_fast_one(tmp_path, monkeypatch):
    def sizes(slow_seconds):
        monkeypatch.setattr(stream, "_SLOW_WRITE_SECONDS", slow_seconds)
        with Mock(lambda request: (204, "")) as mock:
            run = MadeUpRun(tmp_path / str(slow_seconds), steps_per_part=24).add_parts()
            assert send(InfluxSettings(url=mock.url), run.path).complete
        return [len(request.body) for request in mock.requests if request.body][:2]

    monkeypatch.setattr(stream, "_FIRST_BATCH_BYTES", 40_000)
    monkeypatch.setattr(stream, "_LEAST_BATCH_BYTES", 10_000)
    assert sizes(slow_seconds=0) == pytest.approx([40_000, 20_000], rel=0.05)
    assert sizes(slow_seconds=600) == pytest.approx([40_000, 120_000], rel=0.05)


@pytest.mark.parametrize("status", [429, 500, 503])
def test_a_batch_that_a_busy_server_turns_away_is_sent_again(tmp_path, status):
    run = MadeUpRun(tmp_path / "run").add_parts(3)
    with Mock(lambda request: (status, "busy") if len(mock.requests) in (3, 4) else (204, "")) as mock:
        assert send(InfluxSettings(url=mock.url), run.path).complete
    assert mock.requests[2].body == mock.requests[3].body == mock.requests[4].body != mock.requests[5].body


def test_the_version_is_not_guessed_from_a_proxy_whose_server_is_still_down(tmp_path):
    def answer(request):
        is_up = len(proxy.requests) > 3 and request.path in ("/ping", "/write")
        return (204, "", {"X-Influxdb-Version": "1.6.7"}) if is_up else (404, "404 page not found")

    with Mock(answer) as proxy:
        streamer = Streamer(InfluxSettings(url=proxy.url), MadeUpRun(tmp_path / "run").add_parts().path)
        streamer.start()
        wait_until(lambda: any(request.path == "/write" for request in proxy.requests), "version 1 is recognised")
        assert streamer.finish().complete


def test_batches_shrink_to_what_a_proxy_lets_through(tmp_path):
    run = MadeUpRun(tmp_path / "run").add_parts()
    with Mock(lambda request: (204, "")) as direct:
        send(InfluxSettings(url=direct.url), run.path)
    with Mock(lambda request: (413, "<html>") if len(request.body) > 9000 else (204, "")) as proxy:
        assert send(InfluxSettings(url=proxy.url), run.path).complete
    assert lines_taken(proxy, lambda request: len(request.body) <= 9000) == lines_taken(direct)


def test_rows_are_whole_across_batches(influxd, target, tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "BATCH_BYTES", 7000)
    run = MadeUpRun(tmp_path / "run").add_parts()
    assert send(target, run.path).complete
    assert_server_holds(influxd, target.database, run.path)


def test_points_older_than_the_retention_are_reported_and_not_retried(influxd, tmp_path):
    influxd.query("CREATE DATABASE short WITH DURATION 7d")
    delivery = send(InfluxSettings(url=influxd.url, database="short"), MadeUpRun(tmp_path / "run").add_parts().path)
    assert not delivery.complete
    assert "retention" in delivery.message


def test_a_database_dropped_during_the_run_is_reported(influxd, target, tmp_path):
    influxd.query(f'DROP DATABASE "{target.database}"')
    delivery = send(target, MadeUpRun(tmp_path / "run").add_parts().path)
    assert not delivery.complete
    assert "CREATE DATABASE" in delivery.message


def test_a_damaged_part_is_reported_and_not_raised(target, tmp_path):
    run = MadeUpRun(tmp_path / "run").add_parts(2)
    part_path(run.path, "outlook", 1).write_bytes(b"PAR1")
    delivery = send(target, run.path)
    assert not delivery.complete
    assert "part-000001.parquet: the file is missing or damaged" in delivery.message
