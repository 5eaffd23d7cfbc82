"""Run chargespice and ngspice on a folder of netlists or model libraries, and report agreement.

Two results agree if, for every top-level node, the RMS difference over the analysis is within
1 % of the waveform's peak (or within 1 mV).
"""

import argparse
import os
import re
import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import simulators
from simulators import Plot, Result

NETLIST_SUFFIXES = {".cir", ".net", ".sp", ".ckt", ".deck"}
ANALYSIS = r"(?:op|dc|ac|tran)\b"
# What a subcircuit's pins are tied to in turn, each through 1 kΩ: for an op-amp, its inputs,
# its supplies and a load.
PIN_VOLTS = (1.0, 0.9, 5.0, -5.0, 0.0)
TOLERANCE, FLOOR_VOLTS = 0.01, 1e-3


@dataclass
class Case:
    name: str
    text: str
    folder: Path
    behaviours: tuple[str, ...]


def read(path: Path) -> str:
    data = path.read_bytes()
    if data[:200].count(0) > 20:
        return data.decode("utf-16-le", errors="replace").lstrip("\ufeff").replace("\r", "")
    try:
        return data.decode("utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError:
        return data.decode("latin-1").replace("\r\n", "\n").replace("\r", "\n")


def netlists(folder: Path) -> Iterator[Case]:
    """Each netlist with its script replaced by the first analysis of each kind in it."""
    for path in sorted(p for p in folder.rglob("*") if p.suffix.lower() in NETLIST_SUFFIXES):
        text = read(path)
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
    """An operating point for each outermost subcircuit that is not encrypted."""
    for path in sorted(p for p in folder.rglob("*") if p.is_file()):
        text = re.sub(r"(?m)^[ \t]*\*.*\n|;.*", "", read(path))
        depth = 0
        for card in re.finditer(
            r"(?im)^[ \t]*\.(subckt|ends)\b(.*(?:\n\s*\+.*)*)(\s*\$cdnenc)?", text
        ):
            depth = depth + 1 if card[1].lower() == "subckt" else max(depth - 1, 0)
            header = re.sub(r"\n\s*\+|[(),]", " ", card[2])
            words = re.split(r"(?i)params?:|optional:|text:|\S+\s*=|\s\$\s", header)[0].split()
            if depth == 1 and card[1].lower() == "subckt" and words and not card[3]:
                pins = range(len(words) - 1)
                lines = [
                    f'.lib "{path.resolve()}"',
                    f"X1 {' '.join(f'p{k}' for k in pins)} {words[0]}",
                ]
                lines += [f"V{k} s{k} 0 {PIN_VOLTS[k % 5]}\nR{k} s{k} p{k} 1k" for k in pins]
                netlist = "\n".join(["test", *lines, ".op\n"])
                yield Case(
                    f"{path.relative_to(folder)}: {words[0]}", netlist, path.parent, ("psa", "lta")
                )


def worst_error(ours: Plot, theirs: Plot) -> tuple[float, str]:
    """The largest difference as a share of what is allowed, and its node."""
    worst = (0.0, "")
    for name, expected in list(theirs.waveforms.items())[theirs.kind != "op" :]:
        if not name.startswith("v(") or "." in name or name not in ours.waveforms:
            continue
        actual = ours.waveforms[name]
        if theirs.kind == "tran":
            times = np.linspace(theirs.abscissa[0], theirs.abscissa[-1], 20_011)
            actual = np.interp(times, ours.abscissa, actual)
            expected = np.interp(times, theirs.abscissa, expected)
        elif theirs.kind == "ac" and len(actual) > 1:
            actual = np.interp(theirs.abscissa, ours.abscissa, actual)
        if len(actual) != len(expected):
            return np.inf, "the number of points"
        allowed = max(TOLERANCE * np.abs(expected).max(), FLOOR_VOLTS)
        worst = max(
            worst, (float(np.sqrt(np.mean(np.abs(actual - expected) ** 2)) / allowed), name)
        )
    return worst


def reason(result: Result) -> str:
    return "".join(re.findall(r"(?m)^error: (?:.*?:\d+: )?(.*)", result.messages)[:1])


def compare(case: Case, ours: Result) -> tuple[float, str] | None:
    """The least error over ngspice's modes, or None if none of them runs the case."""
    errors = []
    for behaviour in case.behaviours:
        # ngspice switches only on its own time points, so a miss is tried again with more.
        for steps in (20_000, 400_000):
            text = simulators.converged(case.text, steps, 1e-5)
            theirs = simulators.ngspice(text, case.folder, behaviour)
            pairs = [(a, b) for a in ours.plots for b in theirs.plots if a.kind == b.kind]
            if theirs.status != 0 or not pairs:
                break
            errors.append(max(worst_error(*pair) for pair in pairs))
            if errors[-1][0] <= 1:
                return errors[-1]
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
        if with_ngspice and not any(result.plots for result in theirs):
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
        case (error, node):
            return "differs", f"{node} by {error:.3g} %"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["netlists", "libraries"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take every Nth case only")
    parser.add_argument("--alone", action="store_true", help="do not run ngspice")
    options = parser.parse_args()
    cases = list((netlists if options.kind == "netlists" else subcircuits)(options.folder))
    cases = cases[:: options.every]

    verdicts: Counter[str] = Counter()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = pool.map(lambda case: judge(case, not options.alone), cases)
        for case, (verdict, detail) in zip(cases, results, strict=True):
            verdicts[verdict] += 1
            if detail:
                print(f"{verdict}\t{case.name}\t{detail}", flush=True)
    for verdict, count in verdicts.most_common():
        print(f"{count:7} {100 * count / len(cases):5.1f} %  {verdict}")
    return int("crashes or hangs" in verdicts)


if __name__ == "__main__":
    sys.exit(main())
