"""Run ngspice and chargespice on a netlist's text, and read what they write."""

import os
import re
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

CHARGESPICE = Path(
    os.environ.get("CHARGESPICE", Path(__file__).parent.parent / "target/release/chargespice")
).resolve()
TIMEOUT_S = 120
MULTIPLIERS = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}


@dataclass
class Plot:
    """One analysis: `op`, `dc`, `ac` or `tran`, and its waveforms with the abscissa first."""

    kind: str
    waveforms: dict[str, NDArray[Any]]

    @property
    def abscissa(self) -> NDArray[np.float64]:
        return np.real(next(iter(self.waveforms.values())))


@dataclass
class Result:
    """`status` is the exit status: negative after a signal, None after a time-out."""

    status: int | None
    messages: str
    plots: list[Plot] = field(default_factory=list)


def read_raw(data: bytes) -> list[Plot]:
    """The plots of a binary raw file."""
    plots = []
    while b"Binary:\n" in data:
        head, _, data = data.partition(b"Binary:\n")
        fields, _, variables = head.decode("latin-1").lower().rpartition("\nvariables:\n")
        header = dict(re.findall(r"^([^:\n]+): *(.*)$", fields, re.M))
        names = [line.split()[1] for line in variables.splitlines()]
        dtype = np.dtype(complex if "complex" in header["flags"] else float)
        points = min(int(header["no. points"]), len(data) // (dtype.itemsize * len(names) or 1))
        values = np.frombuffer(data, dtype, points * len(names)).reshape(points, len(names))
        data = data[values.nbytes :]
        kind = {"op": "op", "dc": "dc", "ac": "ac", "tr": "tran"}.get(header["plotname"][:2])
        if kind and points:
            plots.append(Plot(kind, dict(zip(names, values.T, strict=True))))
    return plots


def _run(command: list[str], text: str, folder: Path) -> Result:
    """Run with `folder` as the place that includes start from, without writing into it."""
    with tempfile.TemporaryDirectory() as scratch:
        netlist, raw = Path(scratch, "netlist.cir"), Path(scratch, "out.raw")
        netlist.write_text(text, encoding="utf-8")
        Path(scratch, ".spiceinit").write_text(f'set sourcepath = ( "{folder}" )\n')
        environment = os.environ | {"CHARGESPICE_LIB_PATH": str(folder)}
        try:
            done = subprocess.run(
                [*command, "-b", "-r", str(raw), str(netlist)],
                cwd=scratch,
                env=environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=TIMEOUT_S,
            )
        except subprocess.TimeoutExpired:
            return Result(None, f"no result in {TIMEOUT_S} s")
        plots = read_raw(raw.read_bytes()) if raw.exists() else []
        return Result(done.returncode, done.stderr.decode(errors="replace"), plots)


def chargespice(text: str, folder: Path) -> Result:
    return _run([str(CHARGESPICE)], text, folder.resolve())


def ngspice(text: str, folder: Path, behaviour: str = "") -> Result:
    """`behaviour` is ngspice's compatibility mode, such as `psa` or `lta`."""
    mode = ["-D", f"ngbehavior={behaviour}"] if behaviour else []
    return _run(["ngspice", *mode], text, folder.resolve())


def number(text: str) -> float:
    match = re.match(r"([-+]?[\d.]+(?:e[-+]?\d+)?)(meg|[tgkmunpf])?", text.lower())
    if not match:
        raise ValueError(text)
    return float(match[1]) * 10.0 ** MULTIPLIERS.get(match[2] or "", 0)


def converged(text: str, steps: int, reltol: float) -> str:
    """The netlist with tolerances and a step limit under which ngspice's own error is small."""

    def limit_step(match: re.Match[str]) -> str:
        words = match[1].split()
        times = [word for word in words if word.lower() != "uic"]
        try:
            limits = [number(times[1]) / steps, *map(number, times[:1] + times[3:4])]
        except (ValueError, IndexError):
            return match[0]
        start = times[2] if len(times) > 2 else "0"
        longest = min(limit for limit in limits if limit > 0)
        return f".tran {times[0]} {times[1]} {start} {longest:g}{' uic' * (words != times)}"

    text = re.sub(r"(?im)^[ \t]*\.tran([^;$\n]*)", limit_step, text)
    text = re.sub(r"(?im)^[ \t]*\.end[ \t]*$", "", text)
    return f"{text}\n.options reltol={reltol}\n.end\n"
