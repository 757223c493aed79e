"""Grafana's data source for InfluxQL."""

from typing import Any

from adapters.grafana.queries import DATA_SOURCE_UID
from adapters.influx.credentials import Credentials


def data_source(url: str, database: str, credentials: Credentials) -> dict[str, Any]:
    """The same form serves the HTTP API and a provisioning file."""
    options = {"version": "InfluxQL", "dbName": database, "httpMode": "POST", "timeInterval": "1s"}
    source = {"uid": DATA_SOURCE_UID, "name": "gridtwin", "type": "influxdb", "access": "proxy", "url": url}
    if credentials.username:
        secrets = {"password": credentials.secret}
        return source | {"jsonData": options, "user": credentials.username, "secureJsonData": secrets}
    if credentials.secret:
        secrets = {"httpHeaderValue1": f"Token {credentials.secret}"}
        return source | {"jsonData": options | {"httpHeaderName1": "Authorization"}, "secureJsonData": secrets}
    return source | {"jsonData": options}
