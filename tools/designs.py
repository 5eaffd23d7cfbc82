"""Charge a cell from empty with each of many random, sensible ME4058 designs.

A design passes if its run completes and its constant current is 110 mV over the sense resistor.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from simulators import CHARGESPICE, TIMEOUT_S

CELLS_IN_SERIES = {"A": 1, "B": 2, "C": 2, "D": 1, "E": 3, "F": 3}
INDUCTORS_UH = (3.3, 4.7, 6.8, 10, 15, 22, 33)
FREQUENCY = 450e3
SENSE_VOLTS = 0.11


def design(seed: int, number: int) -> tuple[str, float]:
    """A netlist, and the current that it should charge at."""
    draw = random.Random(f"{seed}/{number}")
    variant = draw.choice(sorted(CELLS_IN_SERIES))
    series = CELLS_IN_SERIES[variant]
    supply, amps = draw.uniform(4.35 * series + 1.5, 20), draw.uniform(0.5, 3)
    # The datasheet sizes the inductor for a ripple of about half the current.
    battery, ripple = 3.9 * series, draw.uniform(0.25, 0.7) * amps
    wanted = 1e6 * battery * (1 - battery / supply) / (FREQUENCY * ripple)
    inductor = min(INDUCTORS_UH, key=lambda value: abs(value - wanted))
    load = draw.choice((0, 0, 0.002, 0.05, 0.15)) * amps
    text = f"""Design {number}
Vin in 0 {supply:.3f}
{draw.choice(("Din in vcc DSK", "Rin in vcc 50m"))}
Cin vcc 0 10u
X1 comp vcc gate 0 chrg bat sense 0 ME4058{variant}
Rcomp comp cc 500
Ccomp cc 0 2.2u
M1 sw gate vcc PSW
D1 0 sw DSK
L1 sw lx {inductor}u
Rl lx sense 20m
Rsense sense bat {SENSE_VOLTS / amps:.6f}
Co bat esr 22u
Resr esr 0 {draw.uniform(0.005, 0.1):.4f}
Rpull in chrg 200k
XB bat 0 LG_M50 series={series} capacity={amps * draw.uniform(1, 3):.3f}
+ soc={draw.uniform(0, 0.2):.3f}
Iload bat 0 {load:.5f}
.model PSW VDMOS(pchan Vto=-1.2 Kp=9 Rd=20m Rs=10m Rg=3 Cgs=700p Cgdmax=400p Cgdmin=60p
+ Cjo=150p Is=1e-11 Rb=30m)
.model DSK D(Is=5u N=1.1 Rs=35m Cjo=250p Bv=40 Eg=0.69 Xti=2)
.tran 10 6.2h
.meas tran current AVG i(Rsense) FROM=600 TO=700
.end
"""
    return text, amps


def charge(seed: int, number: int) -> tuple[float, str | None]:
    """The seconds that a design takes, and what went wrong if anything did."""
    text, amps = design(seed, number)
    with tempfile.TemporaryDirectory() as folder:
        netlist = Path(folder, "design.cir")
        netlist.write_text(text)
        start = time.perf_counter()
        try:
            done = subprocess.run(
                [CHARGESPICE, "run", "--json", netlist],
                capture_output=True,
                text=True,
                timeout=TIMEOUT_S,
                check=False,
            )
        except subprocess.TimeoutExpired:
            return TIMEOUT_S, "timed out"
        seconds = time.perf_counter() - start
    if done.returncode != 0:
        errors = (line for line in done.stderr.splitlines() if line.startswith("error"))
        return seconds, next(errors, f"exit status {done.returncode}")
    current = json.loads(done.stdout)["measurements"]["current"]
    return seconds, None if abs(current / amps - 1) < 0.005 else f"{current} A, not {amps} A"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--show", type=int, metavar="NUMBER", help="print one design's netlist")
    args = parser.parse_args()
    if args.show is not None:
        print(design(args.seed, args.show)[0], end="")
        return 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(lambda number: charge(args.seed, number), range(args.count)))
    faults = {number: fault for number, (_, fault) in enumerate(results) if fault}
    for number, fault in faults.items():
        print(f"design {number}: {fault}")
    times = sorted((seconds, number) for number, (seconds, _) in enumerate(results))
    print(f"{args.count - len(faults)} of {args.count} designs complete their charge")
    print(f"median {times[len(times) // 2][0]:.2f} s; design {times[-1][1]}, {times[-1][0]:.2f} s")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
