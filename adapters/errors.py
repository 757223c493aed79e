"""The one error that users are meant to see."""


class InputError(Exception):
    """Something the user gave cannot be used. The message names the place, the cause and the remedy."""

    def __init__(self, place: object, cause: str, remedy: str) -> None:
        super().__init__(str(place), cause, remedy)
        self.place = str(place)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}\n{self.remedy}"


class UnknownName(InputError):
    """The grid has nothing that answers to `name`."""

    def __init__(self, place: object, cause: str, remedy: str, name: str = "") -> None:
        super().__init__(place, cause, remedy)
        self.name = name


class InvalidKey(InputError):
    """A scenario's `key` has a value that it cannot take, for this `reason`."""

    def __init__(self, place: object, cause: str, remedy: str, key: str = "", reason: str = "") -> None:
        super().__init__(place, cause, remedy)
        self.key, self.reason = key, reason


def printable(text: str) -> str:
    """Names come from users' files, and must not steer the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else repr(letter)[1:-1] for letter in text)
