"""What headings say about their columns, in English, German and Korean."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

from adapters.feeds.units import split_heading

TimeRole = Literal["stamp", "start", "end", "issued", "lead", "year", "month", "day", "hour", "minute", "second"]
Role = TimeRole | Literal["period", "zone", "name", "flag", "unit", "latitude", "longitude"]

_WHEN = (
    r"(date|time|date ?time|time ?stamp|ts|datum|zeit|uhrzeit|zeitstempel|zeitpunkt|zeitraum|mtu|interval|period"
    r"|일시|날짜|일자|시각|거래일자?|기준일자?)"
)
_UNIX = rf"({_WHEN} ?)?epoch|unix ?seconds"
_START = r"(start|begin|beginning|beginn|from|von|anfang|ab)"
_END = r"(end|ending|ende|to|until|bis)"
_ROLES: dict[Role, str] = {
    "issued": r"(forecast )?(issued?|init|run|reference|ref|base|created|published)( ?(at|time|date|datetime))?",
    "lead": r"hors|horizon|lead( ?time)?|forecast hour|fxx",
    "year": r"year|yyyy|jahr|년|연도",
    "month": r"month|monat|월",
    "day": r"day|tag|일",
    "hour": (
        r"(delivery|trading)? ?hours?|hr|hh|stunde|he|(hour|hr) ?(end|ending|beginning|of day|number)|시|시간|거래시간"
    ),
    "minute": r"minutes?|분",
    "second": r"seconds?|sec|sekunde|초",
    "period": r"(settlement ?|trading ?)?period|quarter( hour)?|viertelstunde|ptu|isp",
    "zone": r"(data )?(time ?zone|zeitzone|tz|utc offset)( von| bis)?",
    "start": rf"({_WHEN} ?)?{_START}( ?{_WHEN})?",
    "end": rf"({_WHEN} ?)?{_END}( ?{_WHEN})?",
    "stamp": rf"((mess|valid|delivery|settlement|forecast|target|unix) ?)?{_WHEN}( (and |und )?{_WHEN})?|{_UNIX}|utc",
    "name": (
        r"(site|stations?|stn|location|standort|plant|farm|wind ?farm|wind ?park|anlagen?|turbine|series|element|asset"
        r"|meter)( ?(id|name|no|nr|number|code))?|zone( ?id)?|name|지점|지점명|발전소명?"
    ),
    "unit": r"(value )?units?( of measure(ment)?)?|uom|einheit|단위",
    "latitude": r"((site|location|coord\w*) )?(lat|latitude)|geo ?breite|위도",
    "longitude": r"((site|location|coord\w*) )?(lon|lng|longitude)|geo ?laenge|경도",
    "flag": (
        r"(.* )?(id|qc|flag|quality|qualität|status|code)|(qn|qc|flag|quality|status)( .*)?|eor|error|index"
        r"|.*(플래그|코드|번호|schlüssel)"
    ),
}
# Only as spelt here: in other case they may name a plant.
_EXACT_ROLES: dict[str, Role] = {"dt": "stamp", "result": "flag", "table": "flag", "RECORD": "flag"}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
_QUALIFIER = re.compile(r"[(\[][^()\[\]]*[)\]]|(?<![a-z])(in )?(utc|gmt|ces?t|mes?z|kst|local|lokal)(?![a-z])[+\d:-]*")
_NOT_POWER = re.compile(
    r"(humidity|feuchte|feuchtigkeit|temperature?|\bwind ?(speed|dir|direction)|windgeschwindigkeit|windrichtung|preis"
    r"|\b(prices?|frequency|frequenz|pressure|luftdruck|voltage|spannung|state of charge"
    r"|power factor|cos phi)|^(battery )?soc|^rh|^rrp)"
    r"( (\d+ ?m|avg|mean|min|max|in))*$"
)
_BOOKKEEPING = re.compile(r"\b(insert|updat|modif|chang|ingest|receiv|publish|export|import|sync)")
_TIME_HEADINGS = ("stamp", "start", "end", "year", "day")


def folded(text: str) -> str:
    """The text without the differences of case, spacing and Unicode form that a person would not see as such."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", folded(text)))


def bare_heading(heading: str) -> str:
    """`Start (UTC)` is `start`."""
    return words(_QUALIFIER.sub(" ", folded(heading[:200]))) or words(heading[:200])


@lru_cache(maxsize=4096)
def role_of(heading: str) -> Role | None:
    """The part that a column plays, going by its heading alone. None for a column of readings."""
    unit = split_heading(heading[:200]).unit
    if unit and unit.quantity != "angle":
        return None
    if exact := _EXACT_ROLES.get(heading.partition(" [")[0]):
        return exact
    key = bare_heading(heading)
    if key == "offset" and "utc" in heading.casefold():
        return "zone"
    return next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(key)), None)


def may_name_a_plant(heading: str) -> bool:
    """`Wind farm` may head the farms' names, or one farm's readings."""
    return re.fullmatch(r"(wind ?)?(farm|park)|plant|anlage|turbine|asset|meter", words(heading)) is not None


def names_other_quantity(heading: str) -> bool:
    """Something that is often logged beside power, and is none."""
    return _NOT_POWER.search(bare_heading(_spaced(heading))) is not None


def marks_end(heading: str) -> bool:
    """As `Time at End of Hour` does, and `Start - End` does not."""
    tokens = words(_spaced(heading)).split()
    has_end = any(re.fullmatch(r"end|ending|(intervall|perioden|zeit)?ende", token) for token in tokens)
    return role_of(heading) == "end" or (has_end and not any(re.fullmatch(_START, token) for token in tokens))


def is_bookkeeping(heading: str) -> bool:
    """When a row was stored or changed, as opposed to when it was measured."""
    return _BOOKKEEPING.search(words(_spaced(heading))) is not None


def _spaced(heading: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])


def names_time(heading: str) -> bool:
    return role_of(heading) in _TIME_HEADINGS
