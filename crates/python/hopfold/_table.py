"""Numbers in named columns."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native

if TYPE_CHECKING:
    import pandas


class Table(Mapping[str, NDArray[Any]]):
    """A NumPy array for each column of a CSV file. `stable` is 1, 0, or NaN where it is not known."""

    def __init__(self, columns: Mapping[str, NDArray[Any]]) -> None:
        self._columns = dict(columns)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._columns:
            raise KeyError(f"there is no column `{name}`, only {', '.join(self._columns)}")
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        return f"<Table of {len(next(iter(self.values()), ()))} rows: {', '.join(self)}>"

    def to_pandas(self) -> "pandas.DataFrame":
        """The same as a data frame. This needs pandas."""
        import pandas

        return pandas.DataFrame(self._columns)


def table_at(computed: _native.Computed, *place: int) -> Table | None:
    if (found := computed.table(list(place))) is None:
        return None
    names, cells = found
    rows = np.frombuffer(cells, dtype=np.float64).reshape(-1, max(len(names), 1))
    return Table({name: rows[:, position] for position, name in enumerate(names)})


def column_of(cells: list[str]) -> NDArray[Any]:
    """Numbers if all of its text is, with NaN for an empty cell."""
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return np.array(cells)
