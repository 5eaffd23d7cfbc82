"""Time chargespice beside ngspice, in one run."""

import os
import subprocess
import sys
import time
from pathlib import Path

from simulators import CHARGESPICE

PROJECT = Path(__file__).parent.parent
REPEATS = 2


def measure(*command: str | Path) -> tuple[float, float]:
    """The best time in seconds, and the peak memory in megabytes."""
    times, megabytes = [], 0.0
    for _ in range(REPEATS):
        start = time.perf_counter()
        quiet = subprocess.DEVNULL
        environment = {**os.environ, "OMP_NUM_THREADS": "1"}
        child = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment)
        _, status, usage = os.wait4(child.pid, 0)
        times.append(time.perf_counter() - start)
        if os.waitstatus_to_exitcode(status) not in (0, 1):
            sys.exit(f"failed: {' '.join(map(str, command))}")
        megabytes = max(megabytes, usage.ru_maxrss / 1024)
    return min(times), megabytes


def report(job: str, ours: tuple[float, float], peer: str, seconds: float) -> None:
    print(
        f"{job}: {ours[0]:.2f} s in at most {ours[1]:.0f} MB; "
        f"{seconds / ours[0]:.2f} times as fast as {peer} ({seconds:.2f} s)"
    )


def main() -> None:
    peers = {}
    for name in ("buck.cir", "rectifier.cir"):
        netlist = PROJECT / "benches/netlists" / name
        peers[name] = measure("ngspice", "-b", netlist)[0]
        report(name, measure(CHARGESPICE, "run", netlist), "ngspice", peers[name])
    for name in ("tests/netlists/switching/whole_charge.cir", "netlists/me4058_1cell.cir"):
        ours = measure(CHARGESPICE, "run", PROJECT / name)
        report(name, ours, "ngspice on buck.cir", peers["buck.cir"])
    job = ("mc", PROJECT / "netlists/kb4540_usb.cir", "--runs", "5000", "--threads")
    one, two = (measure(CHARGESPICE, *job, threads) for threads in "12")
    report("5,000 linear charges on two threads", two, "one thread", one[0])


if __name__ == "__main__":
    main()
