#!/usr/bin/env python3
"""Time chargespice beside ngspice 46, in one run. Needs cargo, ngspice and GNU time."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
CHARGESPICE = str(PROJECT / "target/release/chargespice")
LINEAR = (PROJECT / "netlists/kb4540_usb.cir").read_text()
NGSPICE_BOARDS, BOARDS = 10, 2000
# From ngspice at reltol=1e-5, with steps of at most 200 ns.
MESH_70_REFERENCE = 1.60908


@dataclass
class Run:
    seconds: float
    megabytes: float
    measurements: dict[str, float]
    steps: int | None
    iterations: int | None


Job = Callable[[], Run]


def timed(netlist: str, command: list[str], threads: int = 1) -> tuple[str, float, float]:
    """What the command prints of `job.cir`, its seconds and its peak megabytes."""
    environment = os.environ | {"OMP_NUM_THREADS": "1", "RAYON_NUM_THREADS": str(threads)}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.cir").write_text(netlist)
        start = time.perf_counter()
        done = subprocess.run(
            ["time", "-f", "%M", *command, "job.cir"],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        seconds = time.perf_counter() - start
    if done.returncode not in (0, 1):
        sys.exit(f"{command[0]} failed:\n{done.stderr}")
    return done.stdout, seconds, int(done.stderr.split()[-1]) / 1024


def ours(netlist: str, *arguments: str, threads: int = 1) -> Job:
    def job() -> Run:
        command = [CHARGESPICE, *(arguments or ["run"]), "--json"]
        printed, seconds, megabytes = timed(netlist, command, threads)
        result = json.loads(printed)
        work, values = result.get("statistics", {}), result.get("measurements", {})
        return Run(seconds, megabytes, values, work.get("steps"), work.get("iterations"))

    return job


def ngspice(netlist: str, solver: str, *arguments: str) -> Job:
    def job() -> Run:
        text = with_cards(netlist, f".options acct {solver}")
        printed, seconds, megabytes = timed(text, ["ngspice", "-n", "-b", *arguments])
        pairs = re.findall(r"^(\w[\w ]*?) *= *([-+.\de]+)(?=\s)", printed, re.M)
        values = {name: float(value) for name, value in pairs}
        counts = [values.get(name) for name in ("Accepted timepoints", "Total iterations")]
        steps, iterations = (None if count is None else int(count) for count in counts)
        return Run(seconds, megabytes, values, steps, iterations)

    return job


def with_cards(netlist: str, cards: str) -> str:
    title, rest = netlist.split("\n", 1)
    return f"{title}\n{cards}\n{rest}"


def best(repeats: int, *jobs: Job) -> list[Run]:
    """Each job's fastest run. They take turns, so that a busy spell slows them alike."""
    rounds = [[job() for job in jobs] for _ in range(repeats)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]


def show(name: str, run: Run, peer: Run | None, reference: dict[str, float]) -> None:
    errors = [abs(run.measurements[key] / value - 1) for key, value in reference.items()]
    cells = [
        f"{run.seconds:.3g} s",
        f"{peer.seconds / run.seconds:.3g}" if peer else "",
        f"{100 * max(errors):.3f} %" if errors else "",
        *(f"{count:,}" if count else "" for count in (run.steps, run.iterations)),
        f"{run.megabytes:.0f} MB",
    ]
    print("|", " | ".join([name, *cells]), "|", flush=True)


def mesh(side: int) -> str:
    """A power plane of resistors and capacitors, with a clamp diode on every seventh node."""
    lines = ["RC plane", "Vin in 0 PULSE(0 5 1u 1u 1u 40u 100u)", "Rin in n0_0 0.05"]
    for i, j in (divmod(node, side) for node in range(side * side)):
        lines.append(f"C{i}_{j} n{i}_{j} 0 {1 + (i + 2 * j) % 5}n")
        lines += [f"Rv{i}_{j} n{i}_{j} n{i + 1}_{j} 0.2"] * (i + 1 < side)
        lines += [f"Rh{i}_{j} n{i}_{j} n{i}_{j + 1} 0.2"] * (j + 1 < side)
        lines += [f"D{i}_{j} n{i}_{j} 0 DC"] * ((i * side + j) % 7 == 0)
    far = f"v(n{side - 1}_{side - 1})"
    lines += [".model DC D(Is=1e-18 N=4)", f".save {far} i(Vin)", ".tran 4u 200u"]
    return "\n".join([*lines, f".meas tran vfar AVG {far} FROM=0 TO=200u", ".end\n"])


def periodic(name: str, repeats: int, chargers: tuple[str, ...] = ()) -> None:
    """A plain netlist, and charges to be held against ngspice's time for it."""
    text = (PROJECT / "benches/netlists" / name).read_text()
    reference = {key: float(value) for key, value in re.findall(r"\*expect (\S+) (\S+)", text)}
    charges = [(PROJECT / path).read_text() for path in chargers]
    jobs = map(ours, [text, with_cards(text, ".options switching=cycle"), *charges])
    sparse, klu, auto, every, *runs = best(repeats, ngspice(text, ""), ngspice(text, "klu"), *jobs)
    peer = min(sparse, klu, key=lambda run: run.seconds)
    show(f"`{name}`, ngspice{' with KLU' * (peer is klu)}", peer, None, reference)
    show(f"`{name}`", auto, peer, reference)
    show(f"`{name}`, solving every cycle", every, peer, reference)
    for path, charge, run in zip(chargers, charges, runs, strict=True):
        finer = ours(with_cards(charge, ".options reltol=1e-4"))().measurements
        show(f"`{Path(path).name}`, against ngspice on `{name}`", run, peer, finer)


def moving(repeats: int) -> None:
    """Circuits in which no cycle repeats."""
    for name in ("buck_moving", "rectifier_moving", "hysteretic", "boost", "flyback"):
        periodic(f"{name}.cir", repeats)


def vendors(repeats: int, folders: list[Path]) -> None:
    """Vendors' macromodels, which are not ours to ship. The error is against ngspice's result."""
    files = {file.name: file for folder in folders for file in sorted(folder.rglob("*"))}
    for path in sorted((PROJECT / "benches/vendors").glob("*.cir")):
        text = path.read_text()
        (name,) = re.findall(r"(?m)^\.include (.*)", text)
        if name not in files:
            print(
                f"{path.name} is left out, since no folder of --models holds {name}",
                file=sys.stderr,
            )
            continue
        text = text.replace(f".include {name}", f'.include "{files[name].resolve()}"')
        peers = [ngspice(text, solver, "-D", "ngbehavior=psa") for solver in ("", "klu")]
        *peer_runs, run = best(repeats, *peers, ours(text))
        finished = [peer for peer in peer_runs if "out" in peer.measurements]
        peer = min(finished, key=lambda peer: peer.seconds)
        show(path.stem, run, peer, {"out": peer.measurements["out"]})


def lives(repeats: int) -> None:
    """Products over hours to a year, each against ngspice's time for 20 ms of a converter."""
    buck = (PROJECT / "benches/netlists/buck.cir").read_text()
    paths = sorted((PROJECT / "tests/netlists/life").glob("*.cir"))
    texts = {f"`{path.name}`": path.read_text() for path in paths}
    wearable = (PROJECT / "netlists/wearable_life.cir").read_text()
    year = re.sub(r"(?m)^\.tran .*", ".tran 1h 365d", wearable.replace("100mAh", "2Ah"))
    texts["`wearable_life.cir` with 2 Ah, for a year"] = year
    sparse, klu, *runs = best(
        repeats, ngspice(buck, ""), ngspice(buck, "klu"), *map(ours, texts.values())
    )
    peer = min(sparse, klu, key=lambda run: run.seconds)
    show("`buck.cir`, ngspice", peer, None, {})
    for (name, text), run in zip(texts.items(), runs, strict=True):
        expected = re.findall(r"\*expect (\S+) (\S+) \S+%", text)
        show(name, run, peer, {key: float(value) for key, value in expected})


def filled_board(megabytes: float) -> str:
    """The example board with more parts, tracks and pours, in the shares that real boards have."""
    example = (PROJECT / "boards/tracker.kicad_pcb").read_text().rstrip()[:-1]
    line = '(fp_line (start -1.5 0.7) (end 1.5 0.7) (stroke (width 0.12)) (layer "F.SilkS"))\n'
    parts, size = [example], len(example)
    while size < megabytes * 1e6:
        n = 100 + len(parts)
        pad = '(pad "{}" smd rect (at {} 0) (size 0.8 0.9) (layers "F.Cu") (net {} "{}"))\n'
        track = f'(segment (start {n} 1.25) (end {n} 2.5) (width 0.2) (layer "F.Cu") (net {n}))\n'
        points = "".join(f"(xy {n + k / 97:.6f} {k % 7 / 3:.6f})\n" for k in range(200))
        parts.append(
            f'(net {n} "N{n}")\n(footprint "R_0603" (at {n} 0) (property "Reference" "R{n}")\n'
            f'(property "Value" "10k")\n{line * 30}{pad.format(1, -0.8, n, f"N{n}")}'
            f"{pad.format(2, 0.8, 1, 'GND')})\n{track * 20}"
            f'(zone (net 1) (filled_polygon (layer "F.Cu") (pts {points})))\n'
        )
        size += len(parts[-1])
    return "".join(parts) + ")\n"


def boards(repeats: int) -> None:
    """Reading a board and simulating its charge, against ngspice's time for a converter."""
    buck = (PROJECT / "benches/netlists/buck.cir").read_text()
    sizes = (4, 12, 40)
    jobs = [ours(filled_board(size), "board") for size in sizes]
    sparse, klu, *runs = best(repeats, ngspice(buck, ""), ngspice(buck, "klu"), *jobs)
    peer = min(sparse, klu, key=lambda run: run.seconds)
    show("`buck.cir`, ngspice", peer, None, {})
    for size, run in zip(sizes, runs, strict=True):
        show(f"A board of {size} MB", run, peer, {})


def plane(repeats: int) -> None:
    peer, run = best(repeats, ngspice(mesh(70), "klu"), ours(mesh(70)))
    show("Mesh of 4,900 nodes, ngspice with KLU", peer, None, {"vfar": MESH_70_REFERENCE})
    show("Mesh of 4,900 nodes", run, peer, {"vfar": MESH_70_REFERENCE})


def monte_carlo(repeats: int) -> None:
    export = subprocess.check_output([CHARGESPICE, "export", "KB4540", "LG_M50"], text=True)
    plain = re.sub(r"(?m) tol=1%|mAh|^\.(spec|tran|meas|end).*", "", LINEAR).replace("=1000", "=1")
    loop = f""".control
repeat {NGSPICE_BOARDS - 1}
alter rprog = 2k * (1 + 0.01 * sunif(0))
tran 10 14400
destroy all
end
alter rprog = 2k
tran 10 14400
meas tran t_full WHEN v(chrg)=2.5 RISE=1
.endc"""
    peers = [ngspice(f"{plain}\n{export}\n{loop}\n", solver) for solver in ("", "klu")]
    job = ours(LINEAR, "mc", "--runs", str(BOARDS), "--threads", "1")
    *peer_runs, many = best(repeats, *peers, job)
    peer, one = min(peer_runs, key=lambda run: run.seconds), ours(LINEAR)()
    peer.seconds, peer.steps, peer.iterations = peer.seconds / NGSPICE_BOARDS, None, None
    one.seconds, one.megabytes = many.seconds / BOARDS, many.megabytes
    finer = ours(with_cards(LINEAR, ".options reltol=1e-6"))().measurements
    show("A Monte Carlo board, ngspice on the export", peer, None, finer)
    show("A Monte Carlo board", one, peer, finer)


def two_threads(repeats: int) -> None:
    stepped = with_cards(LINEAR, ".step Rprog 2000 3999 1")
    for name, jobs in {
        "`mc`": [
            ours(LINEAR, "mc", "--runs", str(BOARDS), "--threads", str(n), threads=n)
            for n in (1, 2)
        ],
        "`.step`": [ours(stepped, threads=n) for n in (1, 2)],
    }.items():
        one, two = best(2 * repeats, *jobs)
        show(f"{name} of 2,000 charges on two threads, against one", two, one, {})


def growth(_: int) -> None:
    for side in (32, 100, 316):
        show(f"Mesh of {side * side:,} nodes", ours(mesh(side))(), None, {})
    text = (PROJECT / "benches/netlists/rectifier.cir").read_text()
    longer = with_cards(text.replace("200u 20 ", "200u 200 "), ".options switching=cycle")
    show("`rectifier.cir` ten times longer, solving every cycle", ours(longer)(), None, {})


def main() -> None:
    charges = ("tests/netlists/switching/whole_charge.cir", "netlists/me4058_1cell.cir")
    groups: dict[str, Callable[[int], None]] = {
        "buck": lambda repeats: periodic("buck.cir", repeats, charges),
        "rectifier": lambda repeats: periodic("rectifier.cir", repeats),
        "moving": moving,
        "vendors": lambda repeats: vendors(repeats, arguments.models),
        "life": lives,
        "board": boards,
        "mesh": plane,
        "mc": monte_carlo,
        "threads": two_threads,
        "growth": growth,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=groups, default=list(groups))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument(
        "--models", nargs="+", type=Path, default=[], help="folders with the vendors' model files"
    )
    arguments = parser.parse_args()
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=PROJECT, check=True)
    print(
        "| Job | Time | Times as fast | Error | Steps | Iterations | Memory |\n" + "|---" * 7 + "|"
    )
    for name in arguments.only:
        groups[name](arguments.repeats)


if __name__ == "__main__":
    main()
