"""Synchronous requests to InfluxDB 1, 2 or 3. The client's own batching writer would lose a failed batch in silence."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError, NewConnectionError
from urllib3.exceptions import TimeoutError as RequestTimeout

from adapters.errors import InputError
from adapters.influx.credentials import Credentials
from adapters.influx.lines import PRECISION
from adapters.influx.settings import InfluxSettings

_CHECK_ADDRESS = "Check the address, which is that of InfluxDB's HTTP port, such as http://localhost:8086."
# InfluxDB 3 answers every fault of a write with 400, so only its words tell them apart. Those about a line may
# quote the user's names, so they are looked for first.
_OF_LINES = re.compile(r"pars(e|ing)|partial write")
_OF_THE_LOG = re.compile(r"\bwal\b|shut(ting)? ?down|object store")
_OF_THE_DATABASE = re.compile(r"\b(database|db|namespace)\b")
_NOT_BLANK = re.compile(r"\S")
_FILE_LIMIT = re.compile(r"parquet files", re.IGNORECASE)


class Unavailable(Exception):
    """The server is down, slow or busy. The same request may succeed later."""


class Rejected(Exception):
    """The server will never take this query, or some of these points. It may have stored the others."""


class TooLarge(Rejected):
    """The server, or a proxy before it, wants smaller writes or shorter queries."""


class Connection:
    """Raises Unavailable, Rejected, or InputError if the address, the database or the credentials are wrong."""

    def __init__(self, settings: InfluxSettings, timeout_seconds: float) -> None:
        self._settings = settings
        self._ping_headers: Mapping[str, str] | None = None
        self._credentials = Credentials.from_environment("INFLUX")
        username, secret = self._credentials.username, self._credentials.secret
        self._client = InfluxDBClient(
            settings.url,
            token=f"{username}:{secret}" if username else secret,
            auth_basic=bool(username),
            timeout=timeout_seconds * 1000,
        )

    def close(self) -> None:
        self._client.close()

    def major_version(self) -> int | None:
        """None for a server that does not say, such as VictoriaMetrics. It is taken to speak version 2's protocol."""
        headers = self._ping_headers
        if headers is None:
            try:
                headers = self._ping_headers = self._request("GET", "/ping")[1]
            except ApiException as refusal:
                headers = refusal.headers  # not kept, since a proxy may be answering for a server that is still down
        version = re.match(r"v?(\d+)\.", headers.get("X-Influxdb-Version", ""))
        return int(version[1]) if version else None

    def escapes_backslash(self) -> bool:
        return self.major_version() not in (1, 2)

    def check(self) -> None:
        """Write nothing, which tests the credentials and the database with no more rights than writing needs."""
        with suppress(Rejected):  # some versions object to an empty write, once they have accepted the credentials
            self.write(b"")

    def write(self, body: bytes) -> None:
        """Of a batch with bad lines, the good ones are stored."""
        database, version = self._settings.database, self.major_version()
        try:
            if version == 1:
                self._post("/write", body, db=database, precision=PRECISION)
            else:
                self._post("/api/v2/write", body, bucket=database, org=self._settings.org, precision=PRECISION)
        except Rejected as rejection:
            if version != 3 or not body or isinstance(rejection, TooLarge):
                raise
            try:  # only this route of version 3 takes a part of a batch, but not every edition has it
                self._post("/api/v3/write_lp", body, db=database, precision="second", accept_partial="true")
            except InputError:
                raise rejection from None

    def query(self, statement: str) -> list[dict[str, Any]]:
        """The series of one InfluxQL statement, with times in seconds. A long one comes in several pieces."""
        parameters = [("db", self._settings.database), ("q", statement), ("epoch", PRECISION), ("chunked", "true")]
        try:
            reply = self._request("GET", "/query", query_params=parameters)[0]
            results = [chunk["results"][0] for chunk in _documents(reply)]
            series = [each for result in results for each in result.get("series", ()) if "time" in each["columns"]]
            is_cut_off = any(each.get("partial") for each in [results[-1], *series[-1:]])
        except ApiException as refusal:
            raise _refused_query(self._quoted(refusal)) from None
        except (ValueError, LookupError, TypeError, AttributeError):
            raise InputError(
                self._settings.url, "the server does not answer as InfluxDB does.", _CHECK_ADDRESS
            ) from None
        for error in (result["error"] for result in results if "error" in result):
            raise _refused_query(self._credentials.quotable(str(error)))
        if is_cut_off:
            raise TooLarge("the reply is over its limit of rows")
        return series

    def _post(self, path: str, body: bytes, **query: str) -> None:
        try:
            reply, _ = self._request("POST", path, query_params=list(query.items()), body=body)
        except ApiException as refusal:
            raise self._explained(refusal, is_version_1=path == "/write", has_lines=bool(body)) from None
        if reply.strip():
            raise InputError(self._settings.url, "the server does not answer as InfluxDB does.", _CHECK_ADDRESS)

    def _request(self, method: str, path: str, **request: Any) -> tuple[str, Mapping[str, str]]:
        api = self._client.api_client
        try:
            api.call_api(path, method, header_params={"Content-Type": "text/plain; charset=utf-8"}, **request)
        except ApiException as failure:
            is_passing = not failure.status or failure.status in (408, 429) or failure.status >= 500
            if is_passing and not (path == "/query" and _FILE_LIMIT.search(self._quoted(failure))):
                raise Unavailable(self._quoted(failure)) from None
            raise
        except NewConnectionError:
            raise Unavailable("no connection") from None
        except RequestTimeout:
            raise Unavailable("no answer in time") from None
        except (HTTPError, OSError):
            raise Unavailable("the connection broke") from None
        except UnicodeDecodeError:
            raise Unavailable("its answer is not text") from None
        return api.last_response.data, api.last_response.getheaders()

    def _explained(self, refusal: ApiException, is_version_1: bool, has_lines: bool) -> Exception:
        url, database, said = self._settings.url, self._settings.database, self._quoted(refusal)
        if refusal.status == 413:
            return TooLarge(said)
        if refusal.status in (400, 422):
            return Rejected(said) if has_lines and _OF_LINES.search(said) else self._invalid(said)
        if refusal.status in (401, 403):
            variables = "INFLUX_USERNAME and INFLUX_PASSWORD" if is_version_1 else "INFLUX_TOKEN"
            cause = "refuses the credentials" if self._credentials.secret else "wants credentials"
            return InputError(url, f"InfluxDB {cause} ({said}).", f"Set {variables} for writing to {database!r}.")
        if refusal.status == 404 and is_version_1:
            remedy = f'Correct influx.database, or create it with: CREATE DATABASE "{database}"'
            return InputError(url, f"InfluxDB has no database {database!r} ({said}).", remedy)
        if refusal.status == 404 and re.search("bucket|organi[sz]ation|database", said):
            cause = f"InfluxDB has no bucket {database!r} in the organisation {self._settings.org!r} ({said})."
            return InputError(url, cause, "Correct influx.database and influx.org, or create the bucket.")
        return InputError(url, f"the server does not answer as InfluxDB does ({said}).", _CHECK_ADDRESS)

    def _invalid(self, said: str) -> Exception:
        if _OF_THE_LOG.search(said):
            return Unavailable(said)
        if _OF_THE_DATABASE.search(said):
            cause = f"InfluxDB refuses the database {self._settings.database!r} ({said})."
            remedy = "Set influx.database to one that it has. A name has only letters, digits, - and _."
            return InputError(self._settings.url, cause, remedy)
        return Rejected(said)

    def _quoted(self, failure: ApiException) -> str:
        if not failure.status:
            return self._credentials.quotable(failure.reason)
        try:
            reply = json.loads(failure.body)
            words = str(reply.get("message") or reply["error"])
            words = ": ".join([words, *(fault["error_message"] for fault in reply.get("data", ())[:1])])
        except (ValueError, KeyError, AttributeError, TypeError):
            words = failure.reason if failure.body.lstrip().startswith("<") else failure.body or failure.reason
        return self._credentials.quotable(f"{failure.status}, {words}")


def _documents(text: str) -> Iterator[Any]:
    """JSON documents, one after the other."""
    end = 0
    while start := _NOT_BLANK.search(text, end):
        document, end = json.JSONDecoder().raw_decode(text, start.start())
        yield document


def _refused_query(said: str) -> Rejected:
    return TooLarge(said) if _FILE_LIMIT.search(said) else Rejected(said)
