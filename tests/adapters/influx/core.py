"""A stand-in for InfluxDB 3 Core, after the source of 3.10."""

import re

import requests

from tests.servers import Mock

MOST_BYTES, MOST_DATABASES = 10 * 2**20, 5
FILE_LIMIT = "error while planning query: External error: Query would scan 432 Parquet files, exceeding the file limit."


class Core(Mock):
    """`flushes` has the lines of each write that was stored. The real server would have waited a second for each.

    Queries go to the real InfluxDB 1 in `store`, unless they span more than `most_hours`.
    """

    def __init__(self, store=None, most_hours=72):
        super().__init__(self._answer)
        self.store, self.most_hours = store, most_hours
        self.databases, self.flushes = set(), []
        self.is_restarting = lambda: False
        self.is_bad = lambda line: False

    @property
    def lines(self):
        return [line for flush in self.flushes for line in flush]

    def _answer(self, request):
        if request.path == "/ping":
            return 200, {"version": "3.10.0"}, {"X-Influxdb-Version": "3.10.0"}
        if request.path == "/query":
            return self._query(request.query)
        if len(request.body) > MOST_BYTES:
            return 413, {"code": "request too large", "message": f"max request size ({MOST_BYTES} bytes) exceeded"}
        if request.path == "/api/v2/write":
            return self._write(request.query["bucket"], request.body.splitlines(), accepts_partial=False)
        if request.path == "/api/v3/write_lp" and request.query["precision"] == "second":
            return self._write(request.query["db"], request.body.splitlines(), accepts_partial=True)
        return 404, "not found"

    def _write(self, database, lines, accepts_partial):
        if not re.fullmatch(r"[A-Za-z0-9][\w-]*", database, re.ASCII):
            return _invalid("invalid character in database or rp name: must be ASCII, containing only letters")
        if len(self.databases | {database}) > MOST_DATABASES:
            return _invalid("write buffer error: Adding a new database would exceed limit of 5 databases")
        self.databases.add(database)
        good = [line for line in lines if not self.is_bad(line)]
        if not lines:
            return _invalid("write buffer error: incoming write was empty")
        if good != lines and not accepts_partial:
            return _invalid("write buffer error: parsing for line protocol failed")
        if self.is_restarting():
            return _invalid("write buffer error: error from wal: wal is shutdown and not accepting writes")
        self.flushes.append(good)
        faults = [{"error_message": "invalid column type"}] * (len(lines) - len(good))
        return (400, {"error": "partial write of line protocol occurred", "data": faults}) if faults else (204, "")

    def _query(self, query):
        first_s, end_s = map(int, re.search(r"time >= (\d+)s AND time < (\d+)s", query["q"]).groups())
        if end_s - first_s > 3600 * self.most_hours:
            return 500, {"error": FILE_LIMIT}
        reply = requests.get(f"{self.store.url}/query", query, timeout=60)
        return reply.status_code, reply.text


def _invalid(message):
    return 400, {"code": "invalid", "message": message}
