"""What weather services and turbine logs call wind, temperature and irradiance."""

import re
from dataclasses import dataclass

from adapters.feeds.units import split_heading
from adapters.feeds.vocabulary import words

_SPELLINGS = {
    "wind_speed": r"wind ?spe?e?d|wind|ws|wspd|ff|f|windgeschwindigkeit|wind velocity|풍속",
    "wind_direction": r"wind ?(from )?dir(ection)?|wd|wdir|dd|d|windrichtung|풍향",
    "u": r"u|ugrd|u wind|wind u|u component of wind",
    "v": r"v|vgrd|v wind|wind v|v component of wind",
    "temperature": r"(air |ambient )?temp(erature)?|t|tt|tt tu|(luft|aussen)?temperatur|기온",
    "irradiance": (
        r"(solar |global (horizontal )?)?(irradiance|radiation)|shortwave radiation( instant)?|ghi|ssrd|gs|fg lberg"
        r"|globalstrahlung|일사량?"
    ),
}
_PATTERNS = {
    variable: re.compile(rf"(?:(\d{{1,3}}) ?m )?(?:{spelling})(?: at)?(?: ?(\d{{1,3}}) ?m?)?")
    for variable, spelling in _SPELLINGS.items()
}
# The German weather service gives no units in its headings, and its radiation is not in W/m².
_CUSTOMARY_UNITS = {"gs 10": "J/cm²", "fg lberg": "J/cm²", "ssrd": "J/m²"}
_WITH_MODEL = re.compile(r"([a-z ]{7,} \d{1,3}m|shortwave radiation(?: instant)?) (.+)")
_STATISTIC = re.compile(r"\b(max|min|sd|std|dev|spread|anomaly|gust|sum|err|clear|previous|qc|flag)")
_POWER = re.compile(r"\b(target\w*|power|generation|production|output|leistung|erzeugung|wp\d+)\b|발전량|activepower")


@dataclass(frozen=True)
class Variable:
    name: str
    height_m: int | None = None


def variable_of(column: str) -> Variable | None:
    key = _key(column)
    for name, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(key):
            height = match[1] or match[pattern.groups]
            return Variable(name, int(height) if height else None)
    return None


def without_model(column: str) -> str | None:
    """`wind_speed_10m` of `wind_speed_10m_icon_seamless`. A maximum or a deviation is another variable."""
    match = _WITH_MODEL.fullmatch(_key(column)) if "_" in column else None
    return match[1].replace(" ", "_") if match and not _STATISTIC.search(match[2]) else None


def customary_unit(column: str) -> str | None:
    return _CUSTOMARY_UNITS.get(_key(column))


def is_power(column: str) -> bool:
    """Measured power beside the weather is what a forecaster is to predict, and must never be shown to it."""
    unit = split_heading(column).unit
    return bool(_POWER.search(words(column))) or (unit is not None and unit.quantity == "power")


def feature_name(column: str) -> str:
    return re.sub(r" ?\(\)$", "", split_heading(column).name) or column


def _key(column: str) -> str:
    plain = words(re.sub(r"[(\[][^()\[\]]*[)\]]|°[CF]", " ", split_heading(column).name))
    return " ".join(word for word in plain.split() if word not in ("mean", "avg", "average"))
