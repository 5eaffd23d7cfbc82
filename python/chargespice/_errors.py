"""What can go wrong."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._run import Result


class Error(Exception):
    """A message, with the file and the line that it is about, if there is one."""

    def __init__(self, message: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(message)
        self.file = file
        self.line = line


class InputError(Error):
    """The netlist, a file that it names or an override is wrong."""


class SolverError(Error):
    """The solver failed. From `run`, `result` has what was computed until then."""

    result: Result | None = None
