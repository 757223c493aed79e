"""Servers on loopback, with their data in a scratch folder. `.ci/install-servers` fetches the real ones."""

import json
import os
import shutil
import socket
import subprocess
import threading
import time
import uuid
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest
import requests

UNPACKED = Path(__file__).parents[1] / ".ci" / "servers" / "usr" / "bin"

INFLUXD_CONFIG = """
reporting-enabled = false
bind-address = "127.0.0.1:{rpc_port}"
[meta]
dir = "{folder}/meta"
[data]
dir = "{folder}/data"
wal-dir = "{folder}/wal"
query-log-enabled = false
[monitor]
store-enabled = false
[http]
bind-address = "127.0.0.1:{port}"
auth-enabled = {auth}
log-enabled = false
"""


def find_program(name):
    return shutil.which(name, path=os.pathsep.join([str(UNPACKED), os.environ.get("PATH", "")]))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.02)


class Server:
    """A process that can be killed and started again on the same port and data."""

    def __init__(self, program, folder):
        self.program = find_program(program) or pytest.skip(f"{program} is not installed; run .ci/install-servers")
        self.folder = folder
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen([self.program, *self.arguments()], stdout=log, stderr=log)
        wait_until(self._answers, f"{self.program} answers")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _answers(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        try:
            return requests.get(f"{self.url}/ping", timeout=5).ok
        except requests.RequestException:
            return False


class Influxd(Server):
    """InfluxDB 1. With `admin`, a user name and password, it demands credentials."""

    def __init__(self, folder, admin=None):
        super().__init__("influxd", folder)
        self.admin = admin

    def __enter__(self):
        super().__enter__()
        if self.admin:
            self.query("CREATE USER {} WITH PASSWORD '{}' WITH ALL PRIVILEGES".format(*self.admin))
        return self

    def arguments(self):
        config = self.folder / "influxdb.conf"
        auth = "true" if self.admin else "false"
        config.write_text(INFLUXD_CONFIG.format(folder=self.folder, port=self.port, rpc_port=free_port(), auth=auth))
        return ["run", "-config", str(config)]

    def query(self, statement, database=""):
        """The rows of one statement as dictionaries, tags included, with times in seconds."""
        form = {"q": statement, "db": database, "epoch": "s"}
        reply = requests.post(f"{self.url}/query", data=form, auth=self.admin, timeout=120)
        assert reply.ok, f"{statement}: {reply.text}"
        (result,) = reply.json()["results"]
        assert "error" not in result, f"{statement}: {result['error']}"
        return [
            series.get("tags", {}) | dict(zip(series["columns"], values, strict=True))
            for series in result.get("series", [])
            for values in series.get("values", [])
        ]

    def new_database(self):
        name = f"test {uuid.uuid4().hex}"
        self.query(f'CREATE DATABASE "{name}"')
        return name


class VictoriaMetrics(Server):
    """It takes InfluxDB 2's write requests, so it checks their wire format. It ignores token and bucket."""

    def __init__(self, folder):
        super().__init__("victoria-metrics", folder)

    def arguments(self):
        storage = [f"-storageDataPath={self.folder}/data", "-retentionPeriod=100y"]
        return [f"-httpListenAddr=127.0.0.1:{self.port}", *storage]


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    query: dict
    headers: Message
    body: bytes


class Mock:
    """Stands in for a server that cannot be had. `answer(request)` gives a status, a body, and optionally headers."""

    def __init__(self, answer):
        self.answer = answer
        self.requests = []
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.mock = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class _Handler(BaseHTTPRequestHandler):
    def reply(self):
        address = urlsplit(self.path)
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = Request(self.command, address.path, dict(parse_qsl(address.query)), self.headers, sent)
        self.server.mock.requests.append(request)
        status, content, *headers = self.server.mock.answer(request)
        body = (content if isinstance(content, str) else json.dumps(content)).encode()
        self.send_response(status)
        for name, value in dict(*headers, **{"Content-Length": len(body)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    do_GET = do_POST = do_PUT = reply

    def log_message(self, *_):
        """Keep standard error for the code under test."""


@pytest.fixture(scope="session")
def influxd(tmp_path_factory):
    """A server without credentials, shared by the tests that leave it running."""
    with Influxd(tmp_path_factory.mktemp("influxd")) as server:
        yield server


@pytest.fixture(autouse=True)
def no_settings_from_outside(monkeypatch):
    """The developer's own servers and secrets stay out of the tests."""
    for name in list(os.environ):
        if name.startswith(("INFLUX_", "GRAFANA_", "OPEN_METEO_")):
            monkeypatch.delenv(name)
