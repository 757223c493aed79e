"""Writing any kind of report. Its template extends `shell.html` and uses the macros of `blocks.html`."""

from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from adapters.atomic import write_text
from adapters.report.chart import THEME

UNKNOWN = "–"
NBSP = "\N{NO-BREAK SPACE}"


def write_page(path: Path, template: str, timezone: str, **content: Any) -> None:
    """Everything in `content` is escaped. The `local` filter writes a time in `timezone`."""
    write_text(path, _environment(timezone).get_template(template).render(content))


@cache
def _environment(timezone: str) -> Environment:
    environment = Environment(loader=PackageLoader("adapters.report"), autoescape=True, undefined=StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "separators": (",", ":")}
    environment.filters |= {
        "number": number,
        "percent": percent,
        "counted": counted,
        "duration": duration,
        "local": lambda time: local(time, timezone),
    }
    environment.globals |= {"plotly_js": get_plotlyjs, "theme": THEME, "timezone": timezone}
    return environment


def number(value: Any, digits: int = 0) -> str:
    return UNKNOWN if pd.isna(value) else f"{value:z,.{digits}f}"


def percent(share: Any, digits: int = 1) -> str:
    """Nearly all is never shown as all."""
    if not pd.isna(share) and share < 1 - 1e-9:
        share = min(share, 1 - 10.0 ** -(digits + 2))
    return UNKNOWN if pd.isna(share) else f"{number(100 * share, digits)}{NBSP}%"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def duration(minutes: int) -> str:
    hours, rest = divmod(int(minutes), 60)
    return " ".join(f"{count:,}{NBSP}{unit}" for count, unit in ((hours, "h"), (rest, "min")) if count) or "0"


def local(time: Any, timezone: str) -> str:
    if pd.isna(time):
        return UNKNOWN
    moment = pd.Timestamp(time).tz_convert(timezone)
    return f"{moment.day} {moment.month_name()[:3]} {moment:%Y, %H:%M}".replace(" ", NBSP)
