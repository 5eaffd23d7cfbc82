"""Run chargespice and ngspice on a folder of netlists or model libraries, and report agreement.

Two results agree if, for every top-level node voltage and every current of a top-level voltage
source or inductor, the RMS difference over the analysis is within 1 % of the waveform's swing. At
an operating point the value counts as the swing, and in an AC analysis the peak. A waveform that
hardly moves is allowed 0.01 % of its peak, and at least 10 uV or 1 nA. An analysis or a waveform
that chargespice leaves out is a difference.

Each subcircuit of a library is two cases: an operating point, and a transient.
The exit status is 1 if a case differs, or if chargespice crashes, hangs or fails to solve one.
"""

import argparse
import os
import re
import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import libraries
import numpy as np
import simulators
from simulators import Plot, Result

NETLIST_SUFFIXES = {".cir", ".net", ".sp", ".ckt", ".deck"}
ANALYSIS = r"(?:op|dc|ac|tran)\b"
# What a subcircuit's pins are tied to in turn, each through 1 kΩ: for an op-amp, its inputs,
# its supplies and a load.
PIN_VOLTS = (1.0, 0.9, 5.0, -5.0, 0.0)
# The first two pins step in turn: either one flips a comparator, and the second turns a gate on.
PIN_PULSES = ("PULSE(1 0.5 0.1m 2u 2u 0.2m 2m)", "PULSE(0.9 4 0.5m 2u 2u 0.2m 2m)")
TOLERANCE, FLOOR_OF_PEAK = 0.01, 1e-4
FLOORS = {"v": 1e-5, "i": 1e-9}
FAULTS = {"crashes or hangs", "solver fails", "differs"}


@dataclass
class Case:
    name: str
    text: str
    folder: Path
    behaviours: tuple[str, ...]


def netlists(folder: Path) -> Iterator[Case]:
    """Each netlist with its script replaced by the first analysis of each kind in it."""
    for path in sorted(p for p in folder.rglob("*") if p.suffix.lower() in NETLIST_SUFFIXES):
        text = libraries.read(path)
        script = r"(?ims)^[ \t]*\.control.*?^[ \t]*\.endc\w*"
        commands = re.findall(
            rf"(?im)^[ \t]*({ANALYSIS}[^$&\n]*)$", "\n".join(re.findall(script, text))
        )
        title, _, body = re.sub(script, "", text).partition("\n")
        body = re.sub(r"(?im)^[ \t]*(\*#|\.(meas|save|probe|print|plot|four)).*(\n\+.*)*", "", body)
        # ngspice takes no list of temperatures.
        body = re.sub(r"(?im)^([ \t]*\.temp[ \t]+[-\d.]+)[ \t]+[-\d].*", r"\1", body)
        for command in commands:
            if not re.search(rf"(?im)^[ \t]*\.{command.split()[0]}\b", body):
                body = f".{command}\n{body}"
        if re.search(rf"(?im)^[ \t]*\.{ANALYSIS}", body):
            yield Case(
                str(path.relative_to(folder)), f"{title}\n{body}", path.parent, ("", "ltpsa")
            )


def subcircuits(folder: Path) -> Iterator[Case]:
    """A bench, with no analysis yet, for each outermost subcircuit that is not encrypted."""
    for library in libraries.in_folder(folder):
        for subcircuit in library.subcircuits.values():
            if subcircuit.is_encrypted:
                continue
            pins = range(len(subcircuit.pins))
            lines = [
                f'.lib "{library.path.resolve()}"',
                f"X1 {' '.join(f'p{k}' for k in pins)} {subcircuit.name}",
            ]
            for k in pins:
                pulse = PIN_PULSES[k] if k < len(PIN_PULSES) else ""
                lines += [f"V{k} s{k} 0 DC {PIN_VOLTS[k % 5]} {pulse}", f"R{k} s{k} p{k} 1k"]
            name = f"{library.path.relative_to(folder)}: {subcircuit.name}"
            netlist = "\n".join(["test", *lines, ""])
            yield Case(name, netlist, library.path.parent, ("psa", "lta"))


def with_analyses(case: Case) -> list[Case]:
    """Apart, so that an operating point is still compared where a transient fails."""
    return [
        replace(case, name=f"{case.name} {analysis.split()[0]}", text=f"{case.text}{analysis}\n")
        for analysis in (".op", ".tran 1u 1m")
    ]


def worst_error(ours: Plot, theirs: Plot, words: set[str]) -> tuple[float, str]:
    """The largest difference as a share of what is allowed, and its waveform.

    `words` are those of the netlist: they tell its own nodes from the ones that ngspice adds.
    """
    if theirs.kind == "tran" and ours.abscissa[-1] < 0.999 * theirs.abscissa[-1]:
        return np.inf, "the length of the transient"
    errors = []
    for name, expected in list(theirs.waveforms.items())[theirs.kind != "op" :]:
        top_level = re.fullmatch(r"v\(([^.#]+)\)|i\(([vl][^.#]*)\)", name)
        if not top_level:
            continue
        if name not in ours.waveforms:
            if (top_level[1] or top_level[2]) in words:
                return np.inf, f"the missing {name}"
            continue
        actual = ours.waveforms[name]
        peak = np.abs(expected).max()
        swing = np.ptp(expected) if theirs.kind in ("dc", "tran") else peak
        if theirs.kind == "tran":
            times = np.linspace(theirs.abscissa[0], theirs.abscissa[-1], 20_011)
            actual = np.interp(times, ours.abscissa, actual)
            expected = np.interp(times, theirs.abscissa, expected)
        elif theirs.kind == "ac" and len(actual) > 1:
            actual = np.interp(theirs.abscissa, ours.abscissa, actual)
        if len(actual) != len(expected):
            return np.inf, "the number of points"
        allowed = max(TOLERANCE * swing, FLOOR_OF_PEAK * peak, FLOORS[name[0]])
        error = float(np.sqrt(np.mean(np.abs(actual - expected) ** 2)) / allowed)
        errors.append((np.inf if np.isnan(error) else error, name))
    return max(errors, default=(np.inf, "having no waveform in common"))


def run_error(ours: Result, theirs: Result, words: set[str]) -> tuple[float, str]:
    """The worst of ngspice's analyses, each beside the nearest of ours: the order can differ."""
    return max(
        min(
            (worst_error(mine, plot, words) for mine in ours.plots if mine.kind == plot.kind),
            default=(np.inf, f"the missing .{plot.kind}"),
        )
        for plot in theirs.plots
    )


def reason(result: Result) -> str:
    return "".join(re.findall(r"(?m)^error: (?:.*?:\d+: )?(.*)", result.messages)[:1])


def compare(case: Case, ours: Result) -> tuple[float, str] | None:
    """The least error over ngspice's modes, or None if none of them runs the case."""
    errors = []
    words = set(re.split(r"[\s(),=]+", case.text.lower()))
    for behaviour in case.behaviours:
        # ngspice switches only on its own time points, so a miss is tried again with more.
        for steps in (20_000, 400_000):
            text = simulators.converged(case.text, steps, 1e-5)
            theirs = simulators.ngspice(text, case.folder, behaviour)
            if theirs.status != 0 or not theirs.plots:
                break
            errors.append(run_error(ours, theirs, words))
            if errors[-1][0] <= 1:
                return errors[-1]
            if not any(plot.kind == "tran" for plot in theirs.plots):
                break
    return min(errors, default=None)


def judge(case: Case, with_ngspice: bool) -> tuple[str, str]:
    """A verdict and its detail."""
    ours = simulators.chargespice(case.text, case.folder)
    if ours.status not in (0, 1, 2, 3):
        return "crashes or hangs", ours.messages[-200:]
    if ours.status == 2 and "supported" in reason(ours):
        return "unsupported", reason(ours)
    if ours.status > 1:
        theirs = (simulators.ngspice(case.text, case.folder, mode) for mode in case.behaviours)
        if with_ngspice and not any(run.status == 0 and run.plots for run in theirs):
            return "neither runs", reason(ours)
        return "solver fails" if ours.status == 3 else "refused", reason(ours)
    if not with_ngspice:
        return "runs", ""
    match compare(case, ours):
        case None:
            return "runs where ngspice does not", ""
        case (error, _) if error <= 1:
            return "agrees", ""
        case _ if re.search(r"(?im)^[^*].*\ba?(gauss|unif)\(", case.text):
            return "random", "ngspice draws the values that are nominal here"
        case _ if ignored := re.search(r"not supported, and ignored.*", ours.messages):
            return "unsupported", ignored[0]
        case (error, what):
            return "differs", f"{what} by {error:.3g} %" if np.isfinite(error) else f"in {what}"


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("kind", choices=["netlists", "libraries"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take every Nth netlist or subcircuit")
    parser.add_argument("--alone", action="store_true", help="do not run ngspice")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="cases to run at a time")
    options = parser.parse_args()
    cases = list((netlists if options.kind == "netlists" else subcircuits)(options.folder))
    cases = cases[:: options.every]
    if options.kind == "libraries":
        cases = [each for case in cases for each in with_analyses(case)]
    if not cases:
        parser.error(f"no {options.kind} in {options.folder}")

    verdicts: Counter[str] = Counter()
    with ThreadPoolExecutor(options.jobs) as pool:
        results = pool.map(lambda case: judge(case, not options.alone), cases)
        for case, (verdict, detail) in zip(cases, results, strict=True):
            verdicts[verdict] += 1
            if detail:
                print(f"{verdict}\t{case.name}\t{detail}", flush=True)
    for verdict, count in verdicts.most_common():
        print(f"{count:7} {100 * count / len(cases):5.1f} %  {verdict}")
    return int(not FAULTS.isdisjoint(verdicts))


if __name__ == "__main__":
    sys.exit(main())
