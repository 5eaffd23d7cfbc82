"""A transient that its caller advances, reads and steers."""

import json
from typing import Any

from . import _native
from ._source import Overrides, PathLike, Paths, Source


class Simulation:
    """The netlist's first `.tran`, at time 0. The arguments are those of `run`."""

    def __init__(
        self,
        path: PathLike | None = None,
        *,
        text: str | None = None,
        overrides: Overrides | None = None,
        parts: Paths = (),
        lib_path: Paths = (),
    ) -> None:
        netlist = Source.from_arguments(path, text, overrides, parts, lib_path).load()
        self._native = _native.Simulation(netlist)

    @property
    def time(self) -> float:
        """The time reached, in seconds."""
        return self._native.time()

    def advance_to(self, time: float) -> None:
        """Simulates until `time`. After Ctrl-C it can go on, but not after a `SolverError`."""
        self._native.advance_to(time)

    def read(self, name: str) -> float:
        """The present value of `v(node)`, `v(node, node)` or `i(element)`."""
        return self._native.read(name)

    def set_source(self, name: str, value: float) -> None:
        """Holds a `V` or `I` source at `value`. `read` shows it after the next advance."""
        self._native.set_source(name, value)

    @property
    def charges(self) -> list[dict[str, Any]]:
        """What each charger has done so far."""
        return list(json.loads(self._native.summary())["charges"])

    @property
    def findings(self) -> list[dict[str, Any]]:
        """The faults seen so far."""
        return list(json.loads(self._native.summary())["findings"])

    @property
    def warnings(self) -> list[str]:
        """What was ignored, assumed or suspect."""
        return self._native.warnings()
