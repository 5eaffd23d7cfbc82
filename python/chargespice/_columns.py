"""Arrays by name."""

import difflib
import string
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

_LOWER_CASE = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)


def _folded(name: object) -> str:
    """Netlists ignore the case of ASCII letters alone."""
    return str(name).translate(_LOWER_CASE)


class Columns(Mapping[str, Array]):
    """Arrays of one length, by name in any case. `pandas.DataFrame(dict(...))` makes a table."""

    def __init__(self, columns: dict[str, Array]) -> None:
        self._columns = columns

    def __getitem__(self, name: str) -> Array:
        key = _folded(name)
        if key not in self._columns:
            near = difflib.get_close_matches(key, self._columns, n=1)
            hint = f"; did you mean `{near[0]}`?" if near else ""
            raise KeyError(f"there is no `{name}`{hint}")
        return self._columns[key]

    def __contains__(self, name: object) -> bool:
        return _folded(name) in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    # Mapping's own comparison would ask an array for its truth.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {', '.join(self)}>"
