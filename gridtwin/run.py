"""A run, as Python sees it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridtwin.shadowing import require_own

if TYPE_CHECKING:
    import pandas as pd


class Run(Mapping[str, "pd.DataFrame"]):
    """The tables of a run folder, as `run.branches` or `run["branches"]`. Each is read when first asked for."""

    def __init__(self, path: str | Path) -> None:
        require_own("twin")
        from adapters.run.ledger import LEDGER
        from adapters.run.reader import RunFolder
        from adapters.run.schema import STATIC_TABLES, TABLES

        self._folder = RunFolder.open(Path(path).absolute())
        self._tables: dict[str, pd.DataFrame | None] = dict.fromkeys([*TABLES, *STATIC_TABLES, LEDGER])

    @property
    def path(self) -> Path:
        return self._folder.path

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return self._folder.summary

    def __getitem__(self, table: str) -> pd.DataFrame:
        from adapters.run.ledger import LEDGER, ledger_of

        if self._tables[table] is None:  # The ledger is worked out anew, so that an unfinished run has one too.
            self._tables[table] = ledger_of(self._folder) if table == LEDGER else self._folder.table(table)
        return self._tables[table]

    def __getattr__(self, table: str) -> pd.DataFrame:
        if table not in vars(self).get("_tables", ()):
            raise AttributeError(f"a run has no table or attribute {table!r}")
        return self[table]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._tables]

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"
