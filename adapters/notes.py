"""Notes that code has to tell from others."""


class OperationalNote(str):
    """It holds where the twin steps the grid as it is given, and not for a study that sets it with its own solver."""
