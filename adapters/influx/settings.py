"""Where the points go. Credentials are never part of it: they come from the environment."""

import re
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, ConfigDict

from adapters.settings import Settings

TIME_FILTER = "$timeFilter"


def checked_url(url: str) -> str:
    """A server's base address. No message repeats it, since a mistyped one may hold a password."""
    if "@" in url or "?" in url:
        raise ValueError("the address must not hold credentials or a query: credentials come from the environment")
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and (parts.hostname or "").encode("idna") and parts.port != 0
    except ValueError:
        usable = False
    if not usable or not url.isascii() or not url.isprintable() or " " in url or "#" in url:
        raise ValueError("this is not an address of the form http://HOST:PORT")
    return url.rstrip("/")


def checked_name(name: str) -> str:
    if not name.strip() or not name.isprintable():
        raise ValueError("the name must not be empty or hold control characters")
    return name


def unquoted(query: str) -> str:
    """Without its strings and quoted names."""
    return re.sub(r"""'(\\.|[^'\\])*'|"(\\.|[^"\\])*\"""", "", query).strip().rstrip(";")


def checked_query(query: str) -> str:
    text = unquoted(query)
    if not re.match(r"select\b", text, re.IGNORECASE) or re.search(r";|\binto\b", text, re.IGNORECASE):
        raise ValueError("the query must be one SELECT that writes nothing")
    if TIME_FILTER not in text:
        raise ValueError(f"the query must have {TIME_FILTER} in its WHERE clause")
    return query


class InfluxSettings(Settings):
    """The InfluxDB server to stream to. Credentials: INFLUX_TOKEN, or INFLUX_USERNAME and INFLUX_PASSWORD."""

    model_config = ConfigDict(hide_input_in_errors=True, coerce_numbers_to_str=True)

    url: Annotated[str, AfterValidator(checked_url)]
    """The server's address, such as `http://localhost:8086`. InfluxDB 1, 2 and 3 are told apart by asking it."""

    database: Annotated[str, AfterValidator(checked_name)] = "gridtwin"
    """The database, or on InfluxDB 2 the bucket. It must exist."""

    org: Annotated[str, AfterValidator(checked_name)] = "gridtwin"
    """The organisation that owns the bucket. Only InfluxDB 2 has them."""


class InfluxQuery(InfluxSettings):
    """Readings from an InfluxDB server, with the same credentials as for streaming."""

    query: Annotated[str, AfterValidator(checked_query)]
    """InfluxQL with `$timeFilter`. Each field is a series or, with GROUP BY, each value of the tags."""
