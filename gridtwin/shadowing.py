"""gridtwin's inner packages have plain names, which a file of the user's can hide."""

import sys
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("adapters", "configs", "scenarios", "sim", "twin")


class ShadowedPackage(ImportError):
    """The message names the file and the remedy."""


def require_own(*packages: str) -> None:
    """Call it before importing them. A program that needs only some may have a file named like another."""
    root = Path(__file__).resolve().parents[1]
    for name in packages:
        origin = (
            vars(sys.modules[name]).get("__file__") if name in sys.modules else getattr(find_spec(name), "origin", None)
        )
        if origin and (file := Path(origin).resolve()) != root / name / "__init__.py":
            hiding = file.parent if file.name == "__init__.py" else file
            cause = f"{hiding}: it hides the package {name}, which is a part of gridtwin."
            raise ShadowedPackage(f"{cause}\nRename it to something other than {', '.join(PACKAGES)}.", name=name)


def require_own_or_exit(*packages: str) -> None:
    """For the command line, where it is bad input like any other."""
    try:
        require_own(*packages)
    except ShadowedPackage as error:
        print(error, file=sys.stderr)
        sys.exit(2)
