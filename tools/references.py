"""Store ngspice's results for the netlists in tests/netlists/devices: references.py

Each netlist runs at every temperature below, in the compatibility mode that a `*ngbehavior`
comment names. The tests compare against the stored files, and so need no ngspice.
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np
import simulators
from simulators import Plot

FOLDER = Path(__file__).parent.parent / "tests/netlists/devices"
TEMPERATURES = (-20, 27, 100)
SAMPLES = 23


def sampled(plot: Plot) -> dict[str, Any]:
    """Rows of a sweep, or times of a transient, with each waveform's values there."""

    def rounded(values: Any) -> list[float]:  # noqa: ANN401
        return [float(f"{value:.7g}") for value in values]

    waveforms = list(plot.waveforms.items())[plot.kind != "op" :]
    if plot.kind == "tran":
        # An irrational offset keeps the samples off the sources' corners.
        times = rounded((np.arange(SAMPLES) + 0.5**0.5) / SAMPLES * plot.abscissa[-1])
        values = {name: rounded(np.interp(times, plot.abscissa, y)) for name, y in waveforms}
        return {"kind": plot.kind, "at": times, "real": values}
    rows = sorted({round(row) for row in np.linspace(0, len(plot.abscissa) - 1, SAMPLES)})
    parts = {"real": np.real} | ({"imaginary": np.imag} if plot.kind == "ac" else {})
    return {"kind": plot.kind, "at": rows} | {
        part: {name: rounded(take(y[rows])) for name, y in waveforms}
        for part, take in parts.items()
    }


def main() -> None:
    for path in sorted(FOLDER.glob("*.cir")):
        text = path.read_text(encoding="utf-8")
        behaviour = "".join(re.findall(r"(?m)^\*ngbehavior (\w+)", text))
        lines = []
        for temperature in TEMPERATURES:
            netlist = simulators.converged(f"{text}.temp {temperature}\n", 50_000, 1e-6)
            result = simulators.ngspice(netlist, FOLDER, behaviour)
            if len(result.plots) != len(re.findall(r"(?m)^\.(?:op|dc|ac|tran)\b", text)):
                sys.exit(f"{path.name} at {temperature} °C: {result.messages}")
            lines += [json.dumps({"temp": temperature} | sampled(plot)) for plot in result.plots]
        path.with_suffix(".jsonl").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
