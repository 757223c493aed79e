"""Installing the data source, folder, dashboards and alert rules in Grafana. Fixed uids make it repeatable."""

from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

import requests
from grafana_api.grafana_api import GrafanaAPI, GrafanaException

from adapters.errors import InputError
from adapters.grafana.alerts import alert_rules
from adapters.grafana.dashboards import FOLDER, dashboards
from adapters.grafana.data_source import data_source
from adapters.influx.credentials import Credentials
from adapters.influx.settings import InfluxSettings

_TIMEOUT_SECONDS = 30
_ALERT_RULES = "/v1/provisioning/alert-rules"
_KEEP_EDITABLE = {"X-Disable-Provenance": "true"}
_SET_CREDENTIALS = "Set GRAFANA_TOKEN to an Admin service account's token, or GRAFANA_USERNAME and GRAFANA_PASSWORD."
_CHECK_ADDRESS = "Give the address that a browser ends up at, such as http://localhost:3000."
_RULES_FROM_FILE = (
    "The dashboards are installed, but this Grafana takes no alert rules by that route. Run "
    "`gridtwin grafana export DIR`, and copy DIR/alerting/gridtwin.yaml into its provisioning/alerting folder."
)


class GrafanaUnavailable(Exception):
    """Grafana is down or has failed. The same push may succeed later."""


def push(url: str, influx: InfluxSettings) -> Iterator[str]:
    """Create or update everything, and name each thing once it is done."""
    influx_credentials = Credentials.from_environment("INFLUX")
    grafana = _Grafana(url, influx_credentials)

    source = data_source(influx.url, influx.database, influx_credentials)
    route = f"/datasources/uid/{source['uid']}"
    if (existing := grafana.find(route)) is None:
        grafana.call("POST", "/datasources", source)
    else:
        grafana.call("PUT", route, source if "secureJsonData" in source else _with_login_of(existing, source))
    yield f"Data source: {source['name']}"

    if grafana.find(f"/folders/{FOLDER}") is None:
        grafana.call("POST", "/folders", {"uid": FOLDER, "title": FOLDER})
    yield f"Folder: {FOLDER}"

    for board in dashboards():
        grafana.call("POST", "/dashboards/db", {"dashboard": board, "folderUid": FOLDER, "overwrite": True})
        yield f"Dashboard: {board['title']}"

    for rule in alert_rules():
        route = f"{_ALERT_RULES}/{rule['uid']}"
        if (existing := grafana.find(route)) is None:
            grafana.call("POST", _ALERT_RULES, rule, _KEEP_EDITABLE)
        else:
            chosen_by_operator = {key: existing.get(key) for key in ("isPaused", "notification_settings", "labels")}
            grafana.call("PUT", route, rule | chosen_by_operator, _KEEP_EDITABLE)
        yield f"Alert rule: {rule['title']}"


def _with_login_of(existing: dict[str, Any], source: dict[str, Any]) -> dict[str, Any]:
    """Grafana keeps secrets that an update leaves out, but not the user and the header name that go with them."""
    login = {key: existing[key] for key in ("user", "basicAuth", "basicAuthUser") if key in existing}
    return source | login | {"jsonData": (existing.get("jsonData") or {}) | source["jsonData"]}


class _Grafana:
    """grafana-api's transport. Its named methods use routes by numeric id, which Grafana 13 has switched off."""

    def __init__(self, url: str, influx_credentials: Credentials) -> None:
        self._url = url
        self._secrets = (Credentials.from_environment("GRAFANA"), influx_credentials)
        username, secret = self._secrets[0].username, self._secrets[0].secret
        if not secret:
            raise InputError(url, "there are no credentials for Grafana.", _SET_CREDENTIALS)
        address = urlsplit(url)
        self._api = GrafanaAPI(
            (username.encode(), secret.encode()) if username else secret,
            host=address.netloc + address.path,
            protocol=address.scheme,
            timeout=_TIMEOUT_SECONDS,
        )
        self._api.s.max_redirects = 0  # a redirected POST becomes a GET, which would succeed and store nothing

    def find(self, route: str) -> dict[str, Any] | None:
        try:
            return self._request("GET", route)
        except GrafanaException as refusal:
            if refusal.status_code == 404:
                return None
            raise self._explained(f"GET /api{route}", refusal) from None

    def call(self, method: str, route: str, body: dict[str, Any], headers: dict[str, str] | None = None) -> None:
        try:
            self._request(method, route, json=body, headers=headers)
        except GrafanaException as refusal:
            raise self._explained(f"{method} /api{route}", refusal) from None

    def _request(self, method: str, route: str, **request: Any) -> dict[str, Any]:
        try:
            return dict(getattr(self._api, method)(route, **request))
        except (requests.TooManyRedirects, ValueError, TypeError):  # the last two: a page where JSON should be
            raise InputError(self._url, "the server does not answer as Grafana does.", _CHECK_ADDRESS) from None
        except requests.RequestException as failure:
            raise GrafanaUnavailable(f"Grafana at {self._url} cannot be reached ({type(failure).__name__}).") from None

    def _explained(self, request: str, refusal: GrafanaException) -> Exception:
        words = str(refusal.response.get("message", "")) if isinstance(refusal.response, dict) else "not JSON"
        for credentials in self._secrets:
            words = credentials.quotable(words)
        status = refusal.status_code
        if status >= 500:
            return GrafanaUnavailable(f"Grafana at {self._url} failed on {request} ({status}, {words}).")
        if any(sign in words for sign in ("read-only", "provisioned", "provenance")):
            remedy = "This Grafana takes them from files. Update those with `gridtwin grafana export`."
        elif status in (401, 403):
            remedy = _SET_CREDENTIALS
        elif status in (404, 410) and _ALERT_RULES in request:
            remedy = _RULES_FROM_FILE
        elif status in (409, 412):
            remedy = "Rename what already has this name in Grafana, and push again."
        else:
            remedy = _CHECK_ADDRESS if status == 404 else "Check that this is Grafana 11 or later."
        return InputError(self._url, f"Grafana refused {request} ({status}, {words}).", remedy)
