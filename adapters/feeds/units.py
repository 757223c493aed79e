"""Units as headers spell them, and their factors to MW, Mvar, share, m/s, °C, degrees and W/m²."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Literal

Quantity = Literal["power", "share", "speed", "temperature", "angle", "irradiance", "other"]


@dataclass(frozen=True)
class Unit:
    """The canonical value is (value * size + offset) * factor, divided by the interval's hours if `per_interval`."""

    symbol: str
    quantity: Quantity
    factor: float = 1.0
    offset: float = 0.0
    per_interval: bool = False
    size: float = 1.0


@dataclass(frozen=True)
class Heading:
    """A column's name, split around its unit."""

    stem: str
    unit: Unit | None = None
    tail: str = ""

    @property
    def name(self) -> str:
        return f"{self.stem} {self.tail}".strip()


_SYMBOLS = {"kilo": "k", "mega": "m", "giga": "g", "watt": "w", "hour": "h", "meter": "m", "metre": "m"}
_SYMBOLS |= {"second": "s", "degree": "deg"}
_SPELT_OUT = re.compile(f"(?:{'|'.join(_SYMBOLS)})s?")


def _key(spelling: str) -> str:
    plain = unicodedata.normalize("NFKC", spelling.replace("º", "°")).casefold()
    plain = re.sub(r"^in\s|[\s^._]", "", plain.strip())
    return _SPELT_OUT.sub(lambda word: _SYMBOLS[word[0].removesuffix("s")], plain)


PERCENT = Unit("%", "share", 0.01)
_PREFIXES = {"": 1e-6, "k": 1e-3, "M": 1.0, "G": 1e3}
_SPELLINGS: list[tuple[Unit, str]] = [
    *((Unit(prefix + base, "power", size), "") for prefix, size in _PREFIXES.items() for base in ("W", "var")),
    *(
        (Unit(prefix + base, "power", size, per_interval=True), "")
        for prefix, size in _PREFIXES.items()
        for base in ("Wh", "varh")
    ),
    (Unit("TWh", "power", 1e6, per_interval=True), ""),
    (Unit("share", "share"), "pu fraction"),
    (PERCENT, "percent %ofcapacity"),
    (Unit("m/s", "speed"), "ms-1 mps m/sec mpers"),
    (Unit("km/h", "speed", 1 / 3.6), "kmh kph kmperh km/hr kmh-1"),
    (Unit("kn", "speed", 1852 / 3600), "kt kts knot knots"),
    (Unit("mph", "speed", 0.44704), "mp/h"),
    (Unit("ft/s", "speed", 0.3048), "fps"),
    (Unit("cm/s", "speed", 0.01), ""),
    (Unit("°C", "temperature"), "degC gradC celsius degcelsius °celsius"),
    (Unit("°F", "temperature", 5 / 9, -32), "degF fahrenheit degfahrenheit"),
    (Unit("K", "temperature", 1, -273.15), "kelvin degK °K"),
    (Unit("°", "angle"), "deg grad"),
    (Unit("rad", "angle", 180 / math.pi), ""),
    (Unit("W/m²", "irradiance"), "Wm-2"),
    (Unit("kW/m²", "irradiance", 1e3), ""),
    (Unit("Wh/m²", "irradiance", per_interval=True), ""),
    (Unit("kWh/m²", "irradiance", 1e3, per_interval=True), ""),
    (Unit("J/m²", "irradiance", 1 / 3600, per_interval=True), "Jm-2"),
    (Unit("J/cm²", "irradiance", 1e4 / 3600, per_interval=True), ""),
    (Unit("MJ/m²", "irradiance", 1e6 / 3600, per_interval=True), ""),
    *((Unit(symbol, "other"), "") for symbol in ("hPa", "mm", "cm", "kV", "Hz", "rpm", "kVA", "MVA", "€/MWh")),
    (Unit("EUR/MWh", "other"), ""),
]
_UNITS = {_key(spelling): unit for unit, others in _SPELLINGS for spelling in (unit.symbol, *others.split())}
_BRACKET = re.compile(r"[\[(（［]([^\[\]()（）［］]{1,24})[\])）］]")
# In the middle of a heading only with the exact case: KW and GW also abbreviate kinds of plant.
_WITHIN = re.compile(
    r"(?<![^\W_])(?<!\d )([kM]W|(?i:[kmg]wh)|kvar|°[CF])(?:el|/hh)?(?![^\W_]|/)"
    r"|(?i:power|load|energy|demand|output|value|leistung)([kKM]W[hH]?)$"
)
_TEMPERATURE = re.compile(r"t(\d+ ?m)?|.*temp(eratur\w*)?(?![a-z]).*", re.IGNORECASE)
_BARE_DEGREES = re.compile(r"(.*temp(?:erature?)?(?:[ _]\d+ ?m)?)[ _]([CFK])", re.IGNORECASE)
_FRACTION = re.compile(r"(?:in )?(?:(?P<hundredths>0[.,]01|1/100)|(?P<tens>10s)|0[.,]1|1/10|tenths of) ?(?P<unit>\D.*)")
_CURRENCY = r"([€$£¥₩]|(?<![A-Za-z])(EUR|Eur|USD|GBP|DKK|NOK|SEK|CHF|PLN|AUD|CAD|ct)(?![A-Za-z\d]))"
# A bracket like these holds a unit, even if it is none of those above.
_FOREIGN = re.compile(rf"(%|°|[Dd]eg\b).*|.*{_CURRENCY}.*")
_PRICE = re.compile(rf"{_CURRENCY}(?i:(/|[ _]per[ _])[kmg]wh?)")
_AFTER_WATTS = re.compile(r"(?<=wh)(/|per|pro|je)(interval|hh|\d+min)$|(?<=[kmg]w)(h/h|el?)$")
# Without brackets, only what cannot be the end of a name: the W of "Farm W" is not watts.
_BARE = re.compile(
    r"(?:^|(?:\sin)?[\s_/,]{1,3})([kmg](?:wh?|varh?)|m/s|km/h|kmh|[km]ph|knots|kts|°[cf]|w/m[2²]|%)$", re.IGNORECASE
)
# Before a unit of power, any number but 10, 100 and so on is a plant's size.
_LIKE_A_UNIT: dict[Quantity, re.Pattern[str]] = {
    "power": re.compile(r"(10+ ?|\D*)(kWh?|[MGT]Wh)(?![a-z]).*"),
    "speed": re.compile(r"\w{1,5}/\w{1,4}|(?i:bft|beaufort)"),
}


def find_unit(spelling: str) -> Unit | None:
    """Weather may come in tenths, as in `0.1 m/s`. Before a unit of power, a number is a plant's size."""
    if fraction := _FRACTION.fullmatch(spelling.strip()):
        unit, size = find_unit(fraction["unit"]), 0.01 if fraction["hundredths"] else 10 if fraction["tens"] else 0.1
        is_weather = unit and unit.quantity not in ("power", "share")
        return replace(unit, symbol=f"{size} {unit.symbol}", size=size) if unit and is_weather else None
    return _UNITS.get(_AFTER_WATTS.sub("", _key(spelling)))


def checked_unit(spelling: str) -> str:
    unit = find_unit(spelling)
    if unit is None or unit.quantity == "other":
        raise ValueError(f"{spelling!r} is not a unit such as MW, kW, MWh, kWh, Mvar, share, %, m/s, km/h, °C or W/m²")
    return spelling


def has_foreign_unit(column: str) -> bool:
    """Such as `[% r.F.]` or `(DKK/MWh)`."""
    return any(_FOREIGN.fullmatch(text) and not find_unit(text) for text in _BRACKET.findall(column))


def unknown_unit(column: str, quantity: Quantity) -> str | None:
    """A bracket that evidently holds a unit of this quantity, though none that is known: `[10 kW]`, `(Bft)`."""
    pattern = _LIKE_A_UNIT.get(quantity)
    return next(filter(pattern.fullmatch, _BRACKET.findall(column)), None) if pattern else None


def _in_bracket(text: str, stem: str) -> Unit | None:
    """A lone letter may number a plant, as in `Farm (K)`. Weather's unit may go on, as in `(km/h, 100 m)`."""
    if text in ("C", "F", "K"):
        return find_unit(f"°{text}") if _TEMPERATURE.fullmatch(stem) else None
    first = find_unit(re.split(r"[,;]| at ", text)[0])
    return find_unit(text) or (first if first and first.quantity in ("speed", "temperature") else None)


def split_heading(column: str) -> Heading:
    """`Farm A [kW]` and `Farm A kW` are Farm A in kW. A bracket that holds no unit belongs to the name."""
    for match in reversed(list(_BRACKET.finditer(column))):
        stem, tail = column[: match.start()].strip(" _"), column[match.end() :].strip()
        if unit := _in_bracket(match[1].strip(), stem):
            return Heading(stem, unit, tail) if stem else Heading(tail or column, unit)
    if degrees := _BARE_DEGREES.fullmatch(column):
        return Heading(degrees[1], find_unit(f"°{degrees[2]}"))
    if price := _PRICE.search(column):
        return Heading(column, Unit(price[0], "other"))
    if bare := _BARE.search(column):
        return Heading(column[: bare.start()].strip() or column, find_unit(bare[1]))
    within = _WITHIN.search(column)
    return Heading(column, find_unit(within[1] or within[2]) if within else None)
