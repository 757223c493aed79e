"""What a meter measures, and where."""

from typing import NamedTuple, Self

from adapters.feeds.request import quoted
from adapters.feeds.vocabulary import folded

_POWERS = ("p_mw", "q_mvar")
_FLOWS = (*_POWERS, "i_ka")
_VOLTAGES = ("vm_pu", "vm_kv")
_SIDES = {"line": ("from", "to"), "switch": ("from", "to"), "trafo": ("hv", "lv"), "trafo3w": ("hv", "mv", "lv")}
_QUANTITIES = {
    **dict.fromkeys(("line", "switch"), (*_FLOWS, *_VOLTAGES)),
    **dict.fromkeys(("trafo", "trafo3w"), (*_FLOWS, *_VOLTAGES, "tap_pos")),
    "bus": (*_VOLTAGES, *_POWERS),
    **dict.fromkeys(("sgen", "load", "gen", "storage", "ext_grid"), _POWERS),
}


class MeterName(NamedTuple):
    element: str
    name: str
    side: str
    """Empty for a bus, an injection and a tap position."""
    quantity: str

    @property
    def column(self) -> str:
        """As in `line/North 1/from/p_mw`. Only the name can hold a slash."""
        return "/".join(self)

    @classmethod
    def of(cls, column: str) -> Self:
        element, rest = column.split("/", 1)
        return cls(element, *rest.rsplit("/", 2))

    @classmethod
    def checked(cls, element: str, name: str, side: str, quantity: str) -> Self:
        """From a file's cells. A ValueError says what no grid could have."""
        element, side, quantity = folded(element), folded(side), folded(quantity)
        if element not in _QUANTITIES:
            raise ValueError(f"the element {quoted(element)} is none of {', '.join(_QUANTITIES)}.")
        if not name:
            raise ValueError(f"the {element} has no name.")
        if quantity not in _QUANTITIES[element]:
            raise ValueError(f"the quantity {quoted(quantity)} is none of {', '.join(_QUANTITIES[element])}.")
        if element not in _SIDES or quantity == "tap_pos":
            return cls(element, name, "", quantity)
        if side not in _SIDES[element]:
            given = f", not {quoted(side)}" if side else ""
            raise ValueError(f"{quantity} of a {element} needs the side {' or '.join(_SIDES[element])}{given}.")
        return cls(element, name, side, quantity)
