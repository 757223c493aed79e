"""Percent codes for the characters that line protocol cannot carry."""

import re

_UNFIT_FOR_A_TAG = re.compile(
    r"""
      [\x00-\x1f]               # ends the tag or the line, and has no escape
    | \\\Z                      # would escape the separator after the tag
    | \\(?=\ .*\\[,=])          # makes InfluxDB 1 and 2 lose track of where the line ends
    | %(?=[0-9A-Fa-f]{2})       # would be taken for one of these codes
    """,
    re.VERBOSE | re.DOTALL,
)
_UNFIT_FOR_A_FIELD = re.compile(r"\n|%(?=[0-9A-Fa-f]{2})")


def tag_value(text: str) -> str:
    """The text as it is stored in a tag. What a tag cannot hold is percent-encoded, so `unquote` gives it back."""
    return _UNFIT_FOR_A_TAG.sub(_percent_code, text)


def field_value(text: str) -> str:
    return _UNFIT_FOR_A_FIELD.sub(_percent_code, text)


def _percent_code(match: re.Match[str]) -> str:
    return f"%{ord(match[0]):02X}"
