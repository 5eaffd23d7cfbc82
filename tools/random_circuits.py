"""Seeded random circuits, in families that each strain one part of a transient solver.

Every node has a resistive path to ground, every inductor has a loss, and every circuit starts from
its only operating point or from a given state. Nothing is measured that rounding could decide.
"""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field

MODELS = {
    "dsi": "D(Is=2.5n N=1.75 Rs=0.6 Cjo=4p Tt=6n)",
    "dsk": "D(Is=5u N=1.1 Rs=35m Cjo=250p Bv=40)",
    "dz": "D(Is=1n Rs=2 Cjo=100p Bv=4.7 Ibv=1m)",
    "dbare": "D(Is=1e-14)",
    "dpower": "D(Is=1u N=1.2 Rs=50m)",
    "qn": "NPN(Is=1e-14 Bf=200 Vaf=80 Rb=10 Rc=1 Cje=20p Cjc=8p Tf=0.4n Tr=50n)",
    "qp": "PNP(Is=1e-14 Bf=150 Vaf=50 Rb=10 Rc=1 Cje=20p Cjc=8p Tf=0.6n Tr=50n)",
    "mn": "NMOS(Level=1 Vto=1 Kp=20m Lambda=0.02 Cgso=200n Cgdo=50n Cbd=10p Cbs=10p)",
    "mp": "PMOS(Level=1 Vto=-1 Kp=10m Lambda=0.02 Cgso=200n Cgdo=50n Cbd=10p Cbs=10p)",
    "mv": "VDMOS(Vto=1.5 Kp=5 Rd=30m Rs=10m Rg=3 Cgs=400p Cgdmax=200p Cgdmin=30p Cjo=100p"
    " Is=1e-11 Rb=30m)",
    "sw": "SW(Ron=1 Roff=10Meg Vt=1 Vh=0.2)",
    "swpower": "SW(Ron=0.1 Roff=1Meg Vt=2.5)",
}
STATISTICS = ("avg", "rms", "max", "min")
# The phase of a free oscillation drifts, and only its extremes do not depend on it.
EXTREMES = ("max", "min")


class Dice(random.Random):
    def spread(self, low: float, high: float) -> float:
        """Even on a logarithmic scale."""
        return float(f"{math.exp(self.uniform(math.log(low), math.log(high))):.3g}")

    def level(self) -> float:
        return round(self.uniform(-3, 10), 2)

    def chance(self, probability: float) -> bool:
        return self.random() < probability


@dataclass
class Circuit:
    """`steps` is the least number that ngspice needs: it measures only at its own time points."""

    stop: float
    steps: int
    print_steps: int = 1000
    title: str = ""
    cards: list[str] = field(default_factory=list)
    measurements: list[str] = field(default_factory=list)
    windows: int = 0

    def add(self, *cards: str) -> None:
        self.cards += cards

    def _name(self, letter: str) -> str:
        """Measurements of one window share a prefix, whose first letter tells the quantity."""
        self.windows += 1
        return f"{letter}{self.windows}"

    def measure(
        self,
        signal: str,
        start: float,
        end: float | None = None,
        kinds: tuple[str, ...] = STATISTICS,
        at: float | None = None,
    ) -> None:
        name, window = self._name(signal[0]), f"from={start:.9g} to={end or self.stop:.9g}"
        self.measurements += [f"{name}_{kind} {kind} {signal} {window}" for kind in kinds]
        if at:
            self.measurements.append(f"{name}_at find {signal} at={at:.9g}")

    def measure_fall(self, signal: str, level: float) -> None:
        self.measurements.append(f"{self._name('t')}_when when {signal}={level:g} fall=1")

    @property
    def names(self) -> list[str]:
        return [measurement.split()[0] for measurement in self.measurements]

    def netlist(self, options: str = "", steps: int | None = None) -> str:
        words = {word for card in self.cards for word in card.split()}
        limit = f" 0 {self.stop / steps:g}" if steps else ""
        lines = [
            self.title,
            *self.cards,
            *(f".model {name} {model}" for name, model in MODELS.items() if name in words),
            *([f".options {options}"] if options else []),
            f".tran {self.stop / self.print_steps:g} {self.stop:.9g}{limit}",
            *(f".meas tran {measurement}" for measurement in self.measurements),
        ]
        return "\n".join([*lines, ".end\n"])


def pulse(low: float, high: float, delay: float, edge: float, width: float, period: float) -> str:
    return f"PULSE({low:g} {high:g} {delay:.4g} {edge:.3g} {edge:.3g} {width:.4g} {period:.9g})"


def waveform(dice: Dice, stop: float) -> str:
    # The long ones have enough cycles for a replay.
    cycles = dice.spread(40, 160) if dice.chance(1 / 3) else dice.spread(1.5, 12)
    period = float(f"{stop / cycles:.3g}")
    match dice.choice("PPSSW"):
        case "P":
            shares = dice.random(), dice.spread(1e-3, 0.1), dice.spread(1e-3, 0.1)
            times = " ".join(f"{period * share:.3g}" for share in (*shares, dice.uniform(0.1, 0.7)))
            return f"PULSE({dice.choice([0, dice.level()])} {dice.level()} {times} {period})"
        case "S":
            return f"SIN({dice.choice([0, dice.level()])} {dice.spread(0.1, 10)} {1 / period:.4g})"
    corners = sorted(dice.sample(range(1, 1000), dice.randint(2, 8)))
    points = " ".join(f"{stop * corner / 1000:.6g} {dice.level()}" for corner in corners)
    return f"PWL(0 {dice.level()} {points})"


def mixed(dice: Dice) -> Circuit:
    """5 to 30 elements of R, L, C, D, Q, M, S and B, wired at random."""
    stop, size = dice.spread(2e-5, 1.0), dice.randint(5, 30)
    c = Circuit(stop, 10_000)
    nodes = [f"n{i}" for i in range(1, max(2, size // 4) + 1)]
    drives = [f"s{i}" for i in range(1, 2 + (size > 9) + (size > 18))]
    signals = [f"v({node})" for node in nodes]
    for i, drive in enumerate(drives):
        value = dice.spread(3, 15) if i == 1 and dice.chance(0.6) else waveform(dice, stop)
        c.add(f"V{drive} {drive} 0 {value}", f"R{drive} {drive} {nodes[i]} {dice.spread(1, 1e3)}")
    for i, node in enumerate(nodes):
        c.add(f"R{node} {node} {dice.choice(['0', *nodes[:i]])} {dice.spread(100, 1e5)}")

    while (i := len(c.cards)) < size:
        a, b, third = dice.sample([*nodes, "0"], 3)
        match dice.choice("RRRCCCLLDDDQQMMSB"):
            case "R":
                c.add(f"R{i} {a} {b} {dice.spread(10, 1e5)}")
            case "C":
                c.add(f"C{i} {a} {b} {stop * dice.spread(1e-6, 3e-3):.3g}")
            case "L":
                c.add(f"L{i} {a} l{i} {stop * dice.spread(0.03, 30):.3g}")
                c.add(f"Rl{i} l{i} {b} {dice.spread(0.5, 100)}")
                signals.append(f"i(L{i})")
            case "D":
                c.add(f"D{i} {a} {b} {dice.choice(['dsi', 'dsk', 'dz', 'dbare'])}")
            case "Q":
                c.add(f"Q{i} {a} {b} {third} {dice.choice(['qn', 'qp'])}")
            case "M":
                model = dice.choice(["mn", "mp", "mv"])
                tail = model if model == "mv" else f"{third} {model} W=100u L=10u"
                c.add(f"M{i} {a} {b} {third} {tail}")
            case "S":
                c.add(f"S{i} {a} {b} {dice.choice(drives)} 0 sw")
            case _:
                control = f"v({dice.choice(nodes + drives)})"
                across = f"(v({a})-v({b}))".replace("v(0)", "0")
                laws = [
                    f"tanh({dice.spread(0.3, 5)}*{control})",
                    f"{across}*abs({across})",
                    f"{across}*(1+sin({math.tau * dice.spread(1, 30) / stop:.4g}*time))",
                    f"min(max({control},0),2)",
                ]
                c.add(f"B{i} {a} {b} I={dice.spread(1e-4, 1e-2)}*{dice.choice(laws)}")

    for signal in dice.sample(signals, min(3, len(signals))):
        c.measure(signal, 0.3 * stop, at=stop * dice.uniform(0.5, 0.99))
    return c


def strays(dice: Dice) -> Circuit:
    """A MOSFET with nanohenries in its leads, built as vendors' models are."""
    period, cycles = dice.spread(2e-7, 1.5e-6), dice.randint(1, 3)
    c = Circuit(period * cycles, 30_000)
    drive = pulse(0, dice.spread(5, 12), period / 10, dice.spread(2e-9, 2e-8), period * 0.4, period)
    c.add(f"Vin in 0 {dice.spread(5, 30)}", f"Vg drive 0 {drive}")
    c.add(f"Rdrive drive g {dice.spread(3, 20)}")
    if dice.chance(0.4):
        c.add(f"Rload in x {dice.spread(2, 20)}", f"Lload x d {dice.spread(2e-7, 5e-6)}")
        c.add("Dclamp d in dsk")
    else:
        c.add(f"Rload in d {dice.spread(2, 50)}")
    for lead, outer, most in (("g", "g", 8e-9), ("d", "d", 1e-8), ("s", "0", 2e-9)):
        c.add(f"L{lead} {outer} {lead}1 {dice.spread(most / 10, most)}")
        c.add(f"R{lead} {lead}1 {lead}2 {dice.spread(1e-6, 2e-2)}")
        # Without a loss in its drain lead, a MOSFET can oscillate by itself.
        if lead == "d" or dice.chance(0.5):
            c.add(f"Rp{lead} {outer} {lead}1 {dice.spread(3, 20)}")
    if dice.chance(0.3):
        c.add("M1 d2 g2 s2 mv")
    else:
        c.add("M1 d2 g2 s2 s2 power", f".model power NMOS(Vto=2.5 Kp={dice.spread(2, 100)})")
        c.add(f"Cgs g2 s2 {dice.spread(5e-10, 4e-9)}", f"Cds d2 s2 {dice.spread(2e-10, 2e-9)}")
        knee, miller = dice.spread(2, 8), dice.spread(5e-11, 5e-10)
        if dice.chance(0.6):
            c.add(f"Bgd d2 m V=v(d2,g2)-{knee}*tanh(v(d2,g2)/{knee})", f"Cgd m g2 {miller}")
        else:
            c.add(f"Cgd d2 g2 {miller / 3:.3g}")
    c.measure("v(d)", 0, at=c.stop - 0.55 * period)
    c.measure("v(g2)", 0)
    c.measure("i(Ld)", 0)
    return c


def stored_charge(dice: Dice) -> Circuit:
    """Reverse recovery of a diode, and the storage time of a saturated transistor."""
    transit, cycles = dice.spread(5e-9, 2e-6), dice.randint(2, 20)
    if dice.chance(0.5):
        # Enough for a replay.
        cycles = dice.randint(101, 130)
    period = float(f"{transit * dice.spread(15, 60):.3g}")
    c = Circuit(period * cycles, max(20_000, 500 * cycles))
    edge, width = transit * dice.spread(0.1, 1), period * dice.uniform(0.3, 0.6)
    junction, stray = transit * dice.spread(2e-3, 3e-2), transit * dice.spread(0.1, 2)
    damping = math.sqrt(stray / junction) * dice.spread(1, 20)
    diode = f".model slow D(Is=5n N=1.5 Rs=35m Cjo={junction:.3g} Tt={transit})"
    match dice.choice(["diode", "diode", "freewheel", "rectifier", "transistor"]):
        case "diode":
            drive = pulse(dice.spread(1, 5), -dice.spread(3, 24), edge, edge, width, period)
            c.add(f"V1 a 0 {drive}", f"R1 a b {dice.spread(0.2, 10)}", "D1 out 0 slow", diode)
            c.add(f"L1 b out {stray:.3g}", f"Rp b out {damping:.3g}")
        case "freewheel":
            c.add(
                f"V1 a 0 {dice.spread(5, 24)}", f"Vg g 0 {pulse(0, 5, edge, edge, width, period)}"
            )
            c.add("S1 a b g 0 swpower", f"Cs a b {2 * junction:.3g}", "D1 0 out slow", diode)
            c.add(f"L1 b out {stray:.3g}", f"Rp b out {damping:.3g}")
            c.add(f"I1 out 0 {dice.spread(0.2, 3)}")
        case "rectifier":
            load = dice.spread(10, 300)
            c.add(f"V1 a 0 SIN(0 {dice.spread(3, 30)} {1 / period:.9g})", "R1 a b 0.5")
            c.add(f"L1 b k {stray:.3g}", f"Rp b k {damping:.3g}", "D1 k out slow", diode)
            c.add(f"C1 out 0 {period * dice.spread(1, 10) / load:.3g}", f"Rload out 0 {load}")
        case _:
            load = dice.spread(50, 2e3)
            drive = pulse(-dice.choice([0, 2, 4]), 5, edge, edge, width, period)
            c.add(f"V1 a 0 {dice.spread(5, 24)}", f"Vg g 0 {drive}", "Q1 out base 0 slow")
            c.add(f"Rb g base {load * dice.spread(1, 15):.3g}", f"R1 a b {load}")
            c.add(f"L1 b out {transit * load * dice.spread(0.01, 1):.3g}", f"Rp b out {3 * load:g}")
            c.add(
                f".model slow NPN(Is=1e-14 Bf=150 Br={dice.spread(0.5, 4)} Rb=10 Rc=1 Tr={transit}"
                f" Tf={transit / 100:.3g} Cje={transit / load / 20:.3g}"
                f" Cjc={transit / load / 50:.3g})"
            )
    for signal in ("v(out)", "i(L1)"):
        c.measure(signal, period * (cycles // 2))
    return c


def time_formula(dice: Dice) -> Circuit:
    """A source written as a formula of time, whose features are brief and far apart."""
    stop = dice.spread(1e-3, 3600)
    c = Circuit(stop, 40_000, dice.choice([1000, 2000, 5000]))
    width = stop / c.print_steps * dice.spread(5, 30)
    start = stop * dice.uniform(0.1, 0.8)
    period = stop / dice.uniform(2.2, min(20, stop / width / 4))
    phase = f"(time-{period:.6g}*floor(time/{period:.6g}))"
    delay = (period - width) * dice.uniform(0.1, 0.9)
    offset = f"((time-{start:.6g})/{width:.4g})"
    edge = width * dice.spread(0.02, 0.5)
    corners = (start, 0), (start + edge, 1), (start + width, 1), (start + width + edge, 0)
    table = ",".join(f"{t:.8g},{y}" for t, y in ((0, 0), *corners, (2 * stop, 0)))
    formula = dice.choice(
        [
            f"pwl(time,{table})",
            f"pwl({phase},0,0,{delay:.6g},0,{delay + width / 2:.6g},1,{delay + width:.6g},0,"
            f"{2 * period:.6g},0)",
            f"({phase}>{period - width:.6g} ? 1 : 0)",
            f"({phase}/{period:.6g})",
            f"exp(-{offset}*{offset})",
            f"1/(1+{offset}*{offset}*{offset}*{offset})",
            f"max(0,1-abs({offset}))",
            f"(tanh(4*{offset})-tanh(4*{offset}-4))/2",
            f"((time>{start:.6g} && time<{start + width:.6g}) ? 1 : 0)",
            f"(u(time-{start:.6g})-u(time-{start + width:.6g}))",
            f"(sin({math.tau / period:.6g}*time)>{math.cos(math.pi * width / period):.8g} ? 1 : 0)",
        ]
    )
    supply, source = dice.spread(3, 24), dice.spread(0.1, 100)
    rest = supply
    if dice.chance(0.5):
        c.add(f"V1 a 0 {supply}")
        c.add(f"B1 out 0 I={supply / source * dice.uniform(0.2, 0.8):.3g}*{formula}")
    else:
        rest = dice.choice([0, supply])
        c.add(f"B1 a 0 V={rest}+{dice.spread(3, 24)}*{formula}")
    # The capacitor's error makes ngspice shorten its steps at a jump of the formula.
    c.add(f"R1 a out {source}", f"C1 out 0 {width * dice.spread(0.05, 2) / source:.3g}")
    c.add("E1 copy 0 out 0 1", dice.choice(["R2 copy b 1", "D2 copy b dbare"]))
    c.add("R3 b held 100", f"C2 held 0 {stop * dice.spread(3e-4, 1e-2):.3g}", "R4 held 0 10k")
    # Measured from its resting level, a brief feature is not lost in the supply's 1 %.
    c.add(f"Bchange change 0 V=v(out)-{rest}")
    c.measure("v(held)", 0, at=0.99 * stop)
    c.measure("v(change)", 0)
    return c


def opamp(dice: Dice, plus: str, minus: str, out: str, unity_gain_hz: float) -> list[str]:
    """One pole, a limited slew rate, and an output that clips at 5 V."""
    clip = dice.choice(["5*tanh(v(pole)/5)", "min(max(v(pole),-5),5)"])
    linear_volts = dice.spread(0.1, 2)
    return [
        f"Bin 0 pole I={1e-3 * linear_volts:.4g}*tanh((v({plus})-v({minus}))/{linear_volts})",
        f"Rpole pole 0 {dice.spread(1e5, 1e8)}",
        f"Cpole pole 0 {1e-3 / (math.tau * unity_gain_hz):.3g}",
        "Bclamp pole 0 I=0.01*(max(v(pole)-6,0)+min(v(pole)+6,0))",
        f"Bout drive 0 V={clip}",
        f"Rout drive {out} {dice.spread(10, 100)}",
    ]


def feedback(dice: Dice) -> Circuit:
    """Stable loops that run into their limits: op-amp stages and a linear regulator."""
    period, cycles = dice.spread(1e-5, 1e-1), dice.randint(2, 10)
    c = Circuit(period * cycles, 20_000)
    swing, bandwidth = dice.spread(0.2, 4), dice.spread(30, 3000) / period
    square = pulse(-swing, swing, period / 7, period * dice.spread(1e-3, 0.1), period * 0.4, period)
    drive = dice.choice([square, f"SIN(0 {swing} {1 / period:.6g})"])
    gain_ohms = dice.spread(1e4, 2e5)
    match dice.choice(["amplifier", "rectifier", "integrator", "schmitt", "regulator"]):
        case "amplifier":
            c.add(f"V1 in 0 {drive}", *opamp(dice, "in", "n", "out", bandwidth))
            c.add("R1 n 0 10k", f"R2 out n {gain_ohms}")
            c.add(f"C1 out 0 {dice.spread(1e-4, 1e-2) / bandwidth:.3g}")
        case "rectifier":
            c.add(f"V1 in 0 {drive}", *opamp(dice, "zero", "n", "o", bandwidth), "Rz zero 0 1k")
            c.add("R1 in n 10k", f"R2 out n {gain_ohms}", "D1 o out dsi", "D2 n o dsi")
            c.add("Rload out 0 10k", f"C1 out 0 {period * dice.spread(1e-7, 1e-5):.3g}")
        case "integrator":
            c.add(f"V1 in 0 {drive}", *opamp(dice, "zero", "n", "out", bandwidth), "Rz zero 0 1k")
            c.add("R1 in n 10k", f"R2 out n {gain_ohms}")
            c.add(f"C1 out n {period * dice.spread(3e-6, 1e-4):.3g}")
        case "schmitt":
            # The input starts beyond the thresholds, where there is one operating point.
            c.add(f"V1 in 0 {pulse(-4, 4, period / 20, period * 0.4, period / 20, period)}")
            c.add(*opamp(dice, "p", "in", "o", bandwidth), "R1 p 0 10k", f"R2 o p {gain_ohms}")
            c.add("R3 o out 10k", f"C1 out 0 {period * dice.spread(3e-6, 1e-4):.3g}")
        case _:
            load = pulse(0, dice.spread(0.01, 0.3), period / 7, period / 100, period * 0.4, period)
            c.add("V1 in 0 9", f"Vref ref 0 {dice.spread(0.6, 1.5)}", f"I1 out 0 {load}")
            c.add(*opamp(dice, "ref", "n", "base", bandwidth), "Q1 in base out qn")
            c.add("R1 n 0 10k", "R2 out n 10k", f"Rload out 0 {dice.spread(20, 200)}")
            c.add(f"C1 out esr {dice.spread(1e-3, 0.1) / bandwidth:.3g}", "Resr esr 0 0.5")
    c.measure("v(out)", 0.3 * c.stop, at=c.stop - 0.55 * period)
    c.measure("v(drive)", 0.3 * c.stop)
    return c


def oscillator(dice: Dice) -> Circuit:
    """An unstable operating point, nudged once, that grows into a limit cycle."""
    period, cycles = dice.spread(1e-6, 1e-2), dice.randint(80, 200)
    c = Circuit(period * cycles, 150 * cycles)
    omega, ohms = math.tau / period, dice.spread(100, 3e3)
    farads = 1 / (omega * ohms)
    # The growth in nepers a cycle, which leaves the last third of the run settled.
    growth = dice.spread(50, 120) / cycles
    nudge = dice.spread(1e-9, 1e-3) / ohms
    c.add(
        f"Inudge 0 out PWL(0 0 {period:.4g} 0 {1.2 * period:.4g} {nudge:.3g} {1.4 * period:.4g} 0)"
    )
    match dice.choice(["tank", "wien", "ring", "colpitts"]):
        case "tank":
            loss = 1 / (ohms * dice.spread(3, 30))
            gain = loss + growth / (math.pi * ohms)
            c.add(f"V1 bias 0 {dice.spread(1, 5)}", f"L1 bias out {ohms / omega:.4g}")
            c.add(f"C1 out 0 {farads:.4g}", f"R1 out bias {1 / loss:.4g}")
            c.add(f"B1 bias out I={gain:.4g}*tanh(v(out,bias))")
        case "wien":
            gain = 3 + growth / math.pi
            c.add(f"B1 o 0 V=5*tanh({gain / 5:.5g}*v(out,bias))", f"V1 bias 0 {dice.spread(1, 5)}")
            c.add(f"R1 o a {ohms}", f"C1 a out {farads:.5g}")
            c.add(f"R2 out bias {ohms}", f"C2 out bias {farads:.5g}")
        case "ring":
            gain = 2 * (1 + growth * math.sqrt(3) / math.tau)
            for before, node in (("out", "a"), ("a", "b"), ("b", "out")):
                c.add(f"B{node} d{node} 0 V=2.5-2.5*tanh({gain / 2.5:.4g}*(v({before})-2.5))")
                c.add(f"R{node} d{node} {node} {ohms}", f"C{node} {node} 0 {1.73 * farads:.4g}")
        case _:
            # A stiff base and little gain keep it from squegging and from chaos.
            ohms = dice.spread(100, 300)
            farads = 1 / (omega * ohms)
            c.add("V1 vcc 0 12", "Vb base 0 2.5", f"Re e 0 {dice.spread(1.5e3, 3e3)}")
            c.add(f"L1 vcc out {ohms / omega:.4g}", f"R1 vcc out {dice.spread(1.5e3, 3e3)}")
            c.add(f"C1 out e {1.25 * farads:.4g}", f"C2 e 0 {5 * farads:.4g}")
            c.add("Q1 out base e ideal", ".model ideal NPN(Is=1e-14 Bf=200 Vaf=100)")
    # A mean over a window would depend on the phase at its ends; a filter's output does not.
    c.add("Emean m1 0 out 0 1", "Rm1 m1 m2 1k", f"Cm1 m2 0 {3e-3 * period:.3g}")
    c.add("Rm2 m2 mean 100k", f"Cm2 mean 0 {3e-5 * period:.3g}", "Eswing swing 0 out mean 1")
    c.measure("v(swing)", c.stop - 10 * period, kinds=EXTREMES)
    c.measure("v(mean)", c.stop - 10 * period, kinds=("avg", *EXTREMES))
    return c


def high_q(dice: Dice) -> Circuit:
    """A resonator that rings down, or builds up, over as many cycles as its Q."""
    period, cycles = dice.spread(1e-7, 1e-2), round(dice.spread(40, 400))
    c = Circuit(period * cycles, 200 * cycles, dice.choice([1000, 20 * cycles]))
    omega, ohms, q = math.tau / period, dice.spread(1, 1e4), cycles * dice.spread(1.5, 50)
    volts = dice.spread(0.01, 10)
    if dice.chance(0.35):
        c.add(f"V1 in 0 SIN(0 {volts / cycles:.3g} {1 / period:.9g})")
    else:
        delay = period * dice.uniform(1, 10)
        edge = period * dice.spread(0.01, 0.4)
        c.add(f"V1 in 0 PWL(0 {volts} {delay:.6g} {volts} {delay + edge:.6g} 0)")
    c.add(f"R1 in a {ohms / q:.4g}", f"L1 a out {ohms / omega:.9g}")
    c.add(f"C1 out 0 {1 / (omega * ohms):.9g}")
    match dice.choice(["alone", "alone", "clock", "pickup"]):
        case "clock":
            tick = float(f"{period * dice.spread(0.5, 10):.3g}")
            c.add(f"Vck ck 0 {pulse(0, 1, 0, tick / 50, tick * 0.4, tick)}", "Rck ck 0 1k")
        case "pickup":
            c.add(f"L2 b 0 {ohms / omega:.4g}", "K1 L1 L2 0.1", f"R2 b 0 {ohms * q / 50:.4g}")
    for signal in ("v(out)", "i(L1)"):
        c.measure(signal, c.stop - 3 * period, kinds=EXTREMES)
    return c


def many_cycles(dice: Dice) -> Circuit:
    """Hundreds of cycles of a rectifier or a chopper, while its reservoir settles."""
    period, cycles = dice.spread(1e-6, 2e-2), round(dice.spread(200, 600))
    c = Circuit(period * cycles, 80 * cycles)
    volts, load = dice.spread(3, 30), dice.spread(100, 1e4)
    source = load * dice.spread(3e-3, 0.1)
    reservoir = period * dice.spread(10, 1000) / load
    edge, width = period * dice.spread(0.01, 0.1), period * dice.uniform(0.2, 0.6)
    square = pulse(-volts, volts, period / 10, edge, width, period)
    diode = dice.choice(["dsi", "dsk", "dbare"])
    c.add(f"V1 in 0 {dice.choice([square, f'SIN(0 {volts} {1 / period:.9g})'])}")
    c.add(f"R1 in a {source:.3g}", f"C1 out 0 {reservoir:.3g}", f"Rload out 0 {load}")
    match dice.choice(["rectifier", "doubler", "choke", "clamp"]):
        case "rectifier":
            c.add(f"D1 a out {diode}")
        case "doubler":
            c.add(f"C2 a b {reservoir * dice.spread(0.03, 1):.3g}", "Rb b 0 1Meg")
            c.add(f"D1 0 b {diode}", f"D2 b out {diode}")
        case "choke":
            c.add(f"D1 a b {diode}", f"D2 0 b {diode}", f"Rb b 0 {load}")
            c.add(f"L1 b out {period * load * dice.spread(0.03, 1):.3g}")
        case _:
            c.add(f"D1 a out {diode}", "D2 0 out dz")
    if dice.chance(0.4):
        c.add(f"I1 out 0 PWL(0 0 {c.stop * dice.uniform(0.2, 1):.4g} {0.3 * volts / load:.3g})")
    c.measure("v(out)", period * (cycles // 3), at=c.stop * dice.uniform(0.5, 0.99))
    c.measure("i(V1)", period * (cycles - 20))
    return c


def clocked(dice: Dice) -> Circuit:
    """Thousands of cycles of an open-loop converter, with a load that changes."""
    stage = dice.choice(["buck", "buck", "boost", "boost", "pump", "bursts"])
    period, cycles = dice.spread(1e-6, 2e-5), round(dice.spread(1000, 4000))
    if stage == "bursts":
        # A load's rhythm is below 10 kHz, and only there does WHEN look inside a cycle.
        period *= 120
        if dice.chance(0.5):
            # So many that the default is an envelope too.
            cycles = dice.randint(51_000, 60_000)
    c = Circuit(period * cycles, 30 * cycles)
    volts, load, duty = dice.spread(3, 15), dice.spread(3, 100), dice.uniform(0.2, 0.7)
    reservoir = c.stop * dice.spread(0.01, 0.3) / load
    winding = f"Rl l m {load * dice.spread(3e-3, 0.05):.3g}"
    henries = f"{period * load * dice.spread(0.05, 3):.3g}"
    c.add(f"V1 in 0 {volts}", f"Vck ck 0 {pulse(0, 5, 0, period / 100, duty * period, period)}")
    match stage:
        case "buck":
            c.add("S1 in sw ck 0 swpower", "D1 0 sw dpower", f"Rsw sw 0 {100 * load:g}")
            c.add(f"L1 sw l {henries}", winding, "Vsense m out 0")
        case "boost":
            c.add("Vsense in m 0", winding, f"L1 l sw {henries}", f"Rsw sw 0 {100 * load:g}")
            c.add("S1 sw 0 ck 0 swpower", "D1 sw out dpower")
        case "pump":
            c.add(f"Rck ck a {load / 30:.3g}", f"Cfly a b {period * dice.spread(1, 20) / load:.3g}")
            c.add("D1 in b dpower", "D2 b m dpower", "Vsense m out 0")
        case _:
            # The reservoir runs down from the moment that its charger is unplugged.
            reservoir = c.stop * duty * dice.uniform(0.3, 1) / load
            c.add(f"Vplug plug 0 PWL(0 5 {10.5 * period:.6g} 5 {10.6 * period:.6g} 0)")
            c.add("S1 in out plug 0 swpower", f"Resr out m {load * dice.spread(0.02, 0.2):.3g}")
            c.add("Vsense m b 0", f"Bburst b 0 I=v(b)*v(ck)/{5 * load:g}")
            c.measure_fall("v(b)", round(volts * dice.uniform(0.55, 0.75), 2))
    c.add(f"C1 out 0 {reservoir:.3g}", f"Rload out 0 {load * (100 if stage == 'bursts' else 1):g}")

    first, length = round(cycles * dice.uniform(0.3, 0.7)), round(cycles * dice.spread(0.01, 0.2))
    start, end, extra = period * first, period * (first + length), load * dice.spread(0.5, 5)
    match dice.choice(["steady", "step", "window", "comparator", "ringing"]):
        case "step":
            c.add(f"Vstep on 0 PWL(0 0 {start:.6g} 0 {start + 3 * period:.6g} 1)")
            c.add(f"Bload out 0 I=v(on)*v(out)/{extra:.3g}")
        case "window":
            c.add(f"Bload out 0 I=(time>{start:.6g} && time<{end:.6g}) ? v(out)/{extra:.3g} : 0")
        case "comparator":
            c.add(f"Vramp ramp 0 PWL(0 0 {c.stop:.9g} {cycles})")
            window = f"v(ramp)>{first} && v(ramp)<{first + length}"
            c.add(f"Bload out 0 I=({window}) ? v(out)/{extra:.3g} : 0")
        case "ringing":
            omega = math.tau * dice.spread(5, 40) / c.stop
            c.add(f"Vkick kick 0 PWL(0 1 {20 * period:.6g} 1 {21 * period:.6g} 0)")
            c.add(f"Rk kick k {dice.spread(0.5, 4) / (omega * c.stop):.3g}")
            c.add(f"Lk k tank {1 / omega:.4g}", f"Ck tank 0 {1 / omega:.4g}")
            c.measure("v(tank)", 0.7 * c.stop, kinds=EXTREMES)
    # Whole cycles only: an envelope's waveforms are cycle averages.
    c.measure("v(out)", period * (cycles // 4))
    c.measure("v(out)", end, end + 20 * period)
    c.measure("i(Vsense)", period * (cycles - cycles // 10))
    return c


# Each family, and its share of the circuits in per cent.
FAMILIES: dict[str, tuple[Callable[[Dice], Circuit], int]] = {
    "mixed": (mixed, 25),
    "strays": (strays, 10),
    "stored-charge": (stored_charge, 10),
    "time-formula": (time_formula, 12),
    "feedback": (feedback, 10),
    "oscillator": (oscillator, 7),
    "high-q": (high_q, 8),
    "many-cycles": (many_cycles, 8),
    "clocked": (clocked, 10),
}


def generate(seed: int, number: int) -> tuple[str, Circuit]:
    """The family and the circuit, which depend on nothing but the seed and the number."""
    dice = Dice(f"{seed}/{number}")
    (family,) = dice.choices(list(FAMILIES), [share for _, share in FAMILIES.values()])
    circuit = FAMILIES[family][0](dice)
    circuit.title = f"Random circuit {seed}/{number}: {family}"
    return family, circuit
