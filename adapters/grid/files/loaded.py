"""What every reader returns."""

from collections.abc import Iterable
from dataclasses import dataclass

from pandapower.auxiliary import pandapowerNet

from twin.grid.elements import some_of

LISTED = 5


@dataclass(frozen=True)
class LoadedGrid:
    net: pandapowerNet
    notes: tuple[str, ...] = ()
    """Sentences for the user, on what was left out or assumed."""


def listing(names: Iterable[object]) -> str:
    """The first few distinct names, for a note or an error."""
    return some_of(list(dict.fromkeys(map(str, names))), LISTED)
