"""Fit the built-in cells to measurements: fit_cells.py DATA_FOLDER MODELS_FOLDER

The model is the one in docs/cells.md. With the time constants and the activation temperature
fixed it is linear in the open-circuit voltages and the resistances, so each fit is one bounded
least-squares problem.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator
from scipy.optimize import lsq_linear

Array = NDArray[np.float64]

KNOTS = np.array([0, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9,
                  0.94, 0.97, 0.985, 1.0])  # fmt: skip
TIME_CONSTANTS = (30.0, 600.0)
LEAST_RISE = 0.001
SMOOTHING = 5e-4


@dataclass
class Cell:
    name: str
    folder: str
    capacity: float
    activation: float
    empty: float
    full: float
    pulse: str
    # Each log, the state of charge at its start (None: it ends full), and its weight.
    logs: list[tuple[str, float | None, float]]
    held_out: list[str]


CELLS = [
    Cell("lg_m50", "lg_m50_nmc", 4.96, 2400.0, 2.85, 4.19, "char_pulse_socidx5_25c",
         [("char_discharge_0p1c_25c", 1.0, 0.3), ("char_discharge_0p5c_25c", 1.0, 0.3),
          ("char_discharge_1c_0c", 0.97, 0.1), ("char_discharge_1c_45c", 1.0, 0.1),
          ("val_cccv_0p1c_45c", 0.0, 1.0), ("val_cccv_0p33c_45c", 0.005, 1.0)],
         ["val_cccv_0p33c_a_25c", "val_cccv_0p67c_45c", "val_cccv_0p33c_0c"]),
    Cell("a123_26650", "a123_26650_lfp", 2.44, 2400.0, 2.9, 3.58, "char_pulse_25c",
         [("char_ocv_c30_charge_25c", None, 1.0), ("val_cccv_3c_25c", None, 0.5)],
         ["val_cccv_1c_25c", "val_cccv_4c_25c"]),
]  # fmt: skip


def read(path: Path) -> tuple[Array, Array, Array, Array]:
    """Time, current, voltage and temperature."""
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    temperature = table[:, 3] if table.shape[1] > 3 else np.full(len(table), 25.0)
    return table[:, 0], table[:, 1], table[:, 2], temperature


def charge(cell: Cell, time: Array, current: Array) -> Array:
    steps = np.diff(time) * (current[1:] + current[:-1]) / 2
    coulombs: Array = np.concatenate([[0.0], np.cumsum(steps)])
    return coulombs / (3600 * cell.capacity)


def drops(cell: Cell, time: Array, current: Array, temperature: Array) -> Array:
    """The voltage across each resistance, per ohm at 25 °C."""
    drive = current * np.exp(cell.activation * (1 / (temperature + 273.15) - 1 / 298.15))
    columns = [drive]
    for tau in TIME_CONSTANTS:
        lagged = np.zeros(len(time))
        for k, decay in enumerate(np.exp(-np.diff(time) / tau)):
            lagged[k + 1] = decay * lagged[k] + (1 - decay) * (drive[k] + drive[k + 1]) / 2
        columns.append(lagged)
    return np.column_stack(columns)


def step_resistance(path: Path) -> float:
    """The series resistance, from the first strong pulse of a pulse test."""
    _, current, voltage, _ = read(path)
    first = int(np.argmax(np.abs(current) > 5))
    return float((voltage[first] - voltage[first - 2]) / current[first])


def fit(cell: Cell, folder: Path) -> tuple[Array, Array]:
    """The open-circuit voltage at each knot, and the resistances."""
    rows, targets = [], []
    for name, start, weight in cell.logs:
        time, current, voltage, temperature = read(folder / f"{name}.csv")
        soc = charge(cell, time, current)
        soc += 1 - soc[-1] if start is None else start
        # The unknowns are the rises between knots, so that bounds keep the curve monotonic.
        rises = np.clip((soc[:, None] - KNOTS[:-1]) / np.diff(KNOTS), 0, 1)
        spans = np.gradient(time)
        weights = weight * np.sqrt(spans / spans.sum())
        # Discharge ends in a knee that a charger never sees.
        weights[soc < (0.12 if current.sum() < 0 else 0)] = 0
        rows.append(np.hstack([rises, drops(cell, time, current, temperature)]) * weights[:, None])
        targets.append((voltage - cell.empty) * weights)
    count = len(KNOTS) - 1
    rows.append(np.array([[10.0] * count + [0.0] * 3, [0.0] * count + [100.0, 0.0, 0.0]]))
    series = step_resistance(folder / f"{cell.pulse}.csv")
    targets.append(np.array([10 * (cell.full - cell.empty), 100 * series]))
    bends = np.diff(np.diag(1 / np.diff(KNOTS)), axis=0)
    rows.append(np.hstack([SMOOTHING * bends, np.zeros((count - 1, 3))]))
    targets.append(np.zeros(count - 1))
    lower = [LEAST_RISE] * count + [1e-3] * 3
    solution = lsq_linear(np.vstack(rows), np.concatenate(targets), bounds=(lower, np.inf)).x
    return cell.empty + np.concatenate([[0.0], np.cumsum(solution[:count])]), solution[count:]


def held_out_error(cell: Cell, path: Path, ocv: Array, resistances: Array) -> float:
    """The RMS voltage error while charging, from the first voltage at rest."""
    time, current, voltage, temperature = read(path)
    soc = np.interp(voltage[0], ocv, KNOTS) + charge(cell, time, current)
    model = PchipInterpolator(KNOTS, ocv)(np.clip(soc, 0, 1))
    error = model + drops(cell, time, current, temperature) @ resistances - voltage
    weights = np.gradient(time) * (current > 0.04 * cell.capacity)
    return float(np.sqrt(np.average(error**2, weights=weights)))


def fitted_text(cell: Cell, ocv: Array, resistances: Array) -> str:
    """The end of a cell file, from its `[ocv]` table on."""
    text = f"[ocv]\nsoc = {KNOTS.tolist()}\nvolts = {ocv.round(4).tolist()}\n"
    values = [("capacity", cell.capacity, "Ah"), ("r_series", resistances[0], "Ω")]
    for k, tau in enumerate(TIME_CONSTANTS, 1):
        values += [(f"r_{k}", resistances[k], "Ω"), (f"tau_{k}", tau, "s")]
    for name, value, unit in values:
        origin = "assumed" if name.startswith("tau") else "fitted"
        text += f'\n[parameters.{name}]\ntyp = {value:.4g}\nunit = "{unit}"\norigin = "{origin}"\n'
    return text


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    data, models = map(Path, sys.argv[1:])
    for cell in CELLS:
        ocv, resistances = fit(cell, data / cell.folder)
        path = models / f"{cell.name}.toml"
        head = path.read_text(encoding="utf-8").partition("[ocv]")[0]
        path.write_text(head + fitted_text(cell, ocv, resistances), encoding="utf-8")
        for name in cell.held_out:
            error = held_out_error(cell, data / cell.folder / f"{name}.csv", ocv, resistances)
            print(f"{cell.name} {name}: {1000 * error:.0f} mV RMS, held out")


if __name__ == "__main__":
    main()
