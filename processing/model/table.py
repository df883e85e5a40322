"""Results as named columns."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Table = dict[str, NDArray[Any]]
"""Columns of equal length, by name."""


def table_of(rows: Sequence[Mapping[str, Any]], names: Iterable[str], optional: Iterable[str] = ()) -> Table:
    """The named columns, without the optional ones that hold nothing."""
    table = {}
    for name in names:
        cells = [row[name] for row in rows]
        table[name] = np.array(cells, object if cells and isinstance(cells[0], str) else None)
    return {name: column for name, column in table.items() if name not in optional or has_values(column)}


def has_values(column: NDArray[Any]) -> bool:
    return bool((column != "").any() if column.dtype == object else np.isfinite(column).any())


def row_count(table: Table) -> int:
    return len(next(iter(table.values()), ()))


def concatenated(tables: Sequence[Table], names: Iterable[str] = ()) -> Table:
    """One table after another, with the named columns or else those of the first."""
    return {name: np.concatenate([table[name] for table in tables]) for name in names or tables[0]}
