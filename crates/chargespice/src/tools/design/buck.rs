//! A buck charger's circuit, by the design example of the ME4058's datasheet.

use chargespice_notation::{about, rounded};

use super::series::{cards, in_parallel, written};
use super::{Brief, Circuit, Result, Series, refuse};

/// The currents that a design is made for. The larger is that of the two-cell example.
const CURRENTS: std::ops::RangeInclusive<f64> = 0.1..=3.0;
/// The inductor's ripple at the highest supply, of the current: for one cell, and for more.
const RIPPLE: (f64, f64) = (0.65, 0.5);
/// The battery voltage that the inductor is chosen at, of the float voltage.
const NOMINAL: f64 = 4.0 / 4.2;
/// The generic parts of the netlist: the blocking diode's drop, and the resistances.
const DIODE_DROP: f64 = 0.5;
const SWITCH_OHMS: f64 = 0.05;
const WINDING_OHMS: f64 = 0.02;
const OUTPUT_ESR: f64 = 0.1;
const OUTPUT_FARADS: f64 = 22e-6;
/// A voltage rating leaves this factor for ringing.
const DERATING: f64 = 1.25;

pub(super) fn circuit(brief: &Brief) -> Result<Circuit> {
    let (name, value, [low, high]) = (&brief.part.name, |name| brief.value(name), brief.supply);
    if !CURRENTS.contains(&brief.asked.current) {
        let (least, most) = (about(*CURRENTS.start(), "A"), about(*CURRENTS.end(), "A"));
        return refuse(
            format!("{name} is designed for {least} to {most}"),
            "for a small current, use a linear charger",
        );
    }
    let sense = brief.asked.series.resistors(value("v_sense") / brief.asked.current, 1e-3);
    let current = value("v_sense") / in_parallel(&sense);
    let losses = value("v_sense") + current * (SWITCH_OHMS + WINDING_OHMS);
    brief.check_supply(
        value("v_float") + losses.max(value("v_asd") + value("v_asd_hyst")),
        DIODE_DROP,
    )?;
    let hours = brief.capacity / current;
    if hours > 0.85 * value("t_timer") / 3600.0 {
        return refuse(
            format!(
                "{} at {} takes longer than the timer of {name} allows",
                about(brief.capacity, "Ah"),
                about(current, "A")
            ),
            format!(
                "ask for at least {}",
                rounded(brief.capacity * 3600.0 / (0.8 * value("t_timer")), "A", f64::ceil)
            ),
        );
    }

    let (battery, hertz) = (NOMINAL * value("v_float"), value("f_osc"));
    let volt_seconds = battery / hertz * (1.0 - battery / high);
    let share = if brief.cells == 1.0 { RIPPLE.0 } else { RIPPLE.1 };
    let henries = Series::E12.nearest(volt_seconds / (share * current));
    let ripple = volt_seconds / henries;
    let [amps, volts, watts] =
        ["A", "V", "W"].map(|unit| move |value| rounded(value, unit, f64::ceil));
    let (rating, theta_ja) = (
        volts(DERATING * high),
        brief.asked.theta_ja.map_or(String::new(), |theta| format!(" theta_ja={theta}")),
    );
    let cards = format!(
        "Vin in 0 {{vsupply}}
* Schottky diodes for {mean} and {rating}. These models and the MOSFET's are generic.
Din in vcc DSK
D1 0 sw DSK
* Rate Cin for {rms} RMS and {rating}.
Cin vcc 0 10u
X1 {nodes} {name}{theta_ja}
Rcomp comp cc 500
Ccomp cc 0 2.2u
* A P-channel MOSFET for {rating} and {gate} on its gate. At 50 mΩ its conduction takes up to {conduction}.
M1 sw gate vcc PSW
* L = V_BAT (1 - V_BAT / V_IN) / (f × {share} I). Its ripple is {swing}, and it must not saturate below {peak}.
L1 sw lx {henries} tol=20%
Rl lx sense {winding}
* R_SENSE = {v_sense} / I, which sets {set} and takes {sensing}.
{sense}
* Rate Co for {output}. With this ESR, BAT ripples by {bat_ripple} at most.
Co bat esr {farads}
Resr esr 0 {esr}
* CHRG cannot take the supply's voltage, so it is pulled up to a logic rail.
Vio io 0 5
Rchrg io chrg 100k
.model PSW VDMOS(pchan Vto=-1.2 Kp=9 Rd=20m Rs=10m Rg=3 Cgs=700p Cgdmax=400p Cgdmin=60p
+ Cjo=150p Is=1e-11 Rb=30m)
.model DSK D(Is=5u N=1.1 Rs=35m Cjo=250p Bv=40 Eg=0.69 Xti=2)
.meas tran ripple PP i(L1) FROM=60 TO=61",
        mean = amps(current),
        rms = amps(0.5 * current),
        nodes = brief.nodes(),
        gate = volts(value("v_gate_clamp")),
        conduction = watts(current * current * SWITCH_OHMS * battery / low),
        swing = about(ripple, "A"),
        peak = amps(current + 0.5 * ripple),
        henries = written(henries),
        winding = written(WINDING_OHMS),
        v_sense = about(value("v_sense"), "V"),
        set = about(current, "A"),
        sensing = watts(value("v_sense") * current),
        sense = cards("Rsense", "sense bat", &sense),
        output = volts(DERATING * value("v_float")),
        bat_ripple = volts(ripple * (OUTPUT_ESR + (8.0 * hertz * OUTPUT_FARADS).recip())),
        farads = written(OUTPUT_FARADS),
        esr = written(OUTPUT_ESR),
    );
    let hours = (1.0 + 1.3 * hours).min(1.02 * value("t_timer") / 3600.0);
    Ok(Circuit { cards, hours, full_at: "WHEN v(x1.mode)=9.5 RISE=1" })
}
