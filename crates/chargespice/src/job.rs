//! One run: a netlist read with one set of values, and taken through its analyses.

use chargespice_netlist::expr::{Input, Probe};
use chargespice_netlist::statement::{Analysis, AnalysisKind, Statements, Swept, Transient};
use chargespice_netlist::{self as netlist, Context, Span};

use crate::analysis::{Halt, Prepared, Session};
use crate::assemble::{self, Assembled};
use crate::settings::Settings;
use crate::{Diagnostic, Netlist, Observer, Run, SpecResult, measure};

const DEFAULT_TEMPERATURE: f64 = 27.0;
/// How long a circuit runs before a `.pss` or a `.loopgain` that has no time and no `.tran`.
const SETTLING_TIME: f64 = 1.0;
const ABSOLUTE_ZERO: f64 = -273.15;

pub(crate) struct Job<'a> {
    pub netlist: &'a Netlist,
    pub statements: Statements,
    pub settings: Settings,
    pub context: Context<'a>,
    stepped: Vec<(Swept, f64)>,
}

pub(crate) struct Finished {
    pub run: Run,
    pub was_stopped: bool,
}

/// A context with the user's overrides and these swept values, at the temperature they give.
fn context<'a, 'v>(
    netlist: &'a Netlist,
    swept: impl Iterator<Item = &'v (Swept, f64)>,
    written: Option<f64>,
) -> netlist::Result<Context<'a>> {
    let mut context = netlist.context()?;
    context.know_parts(&netlist.parts);
    swept.for_each(|(swept, value)| context.set(swept.name(), *value));
    let temperature = context.overridden("temp", false).or(written).unwrap_or(DEFAULT_TEMPERATURE);
    if temperature <= ABSOLUTE_ZERO {
        return Err(netlist::Diagnostic::new(format!(
            "the temperature {temperature} °C is below absolute zero"
        )));
    }
    context.set_temperature(temperature);
    Ok(context)
}

impl<'a> Job<'a> {
    pub fn read(netlist: &'a Netlist, stepped: Vec<(Swept, f64)>) -> netlist::Result<Self> {
        let first = context(netlist, stepped.iter(), None)?;
        let mut statements = Statements::read(&first.top())?;
        let context = context(netlist, stepped.iter(), statements.temperature)?;
        first.take_warnings().into_iter().for_each(|warning| context.warn(warning));
        let has_transient = statements
            .analyses
            .iter()
            .any(|analysis| matches!(analysis.kind, AnalysisKind::Tran(_)));
        if let Some(first) = statements.inspections.first().filter(|_| !has_transient) {
            let stop = statements
                .inspections
                .iter()
                .map(|look| look.time.unwrap_or(SETTLING_TIME))
                .fold(f64::MIN_POSITIVE, f64::max);
            let tran = Transient {
                step: 0.0,
                stop: stop.max(1e-9),
                start: 0.0,
                max_step: f64::INFINITY,
                uic: false,
                startup: false,
            };
            statements.analyses.push(Analysis { kind: AnalysisKind::Tran(tran), span: first.span });
        }
        if statements.analyses.is_empty() {
            let warning = netlist::Diagnostic::new(
                "the netlist asks for no analysis, so its operating point is found",
            );
            context.warn(warning.hint("add .op, .dc, .ac or .tran"));
            statements.analyses.push(Analysis { kind: AnalysisKind::Op, span: Span::default() });
        }
        let settings = Settings::read(&statements.settings, &context)?;
        Ok(Self { netlist, statements, settings, context, stepped })
    }

    /// The stepped values, by name.
    pub fn parameters(&self) -> Vec<(String, f64)> {
        self.stepped.iter().map(|(swept, value)| (swept.name().to_owned(), *value)).collect()
    }

    /// What the netlist measures, prints or saves.
    pub fn probes(&self) -> impl Iterator<Item = &Probe> {
        let Statements { prints, saved, measures, .. } = &self.statements;
        let outputs = prints.iter().flat_map(|print| &print.columns).chain(saved);
        let formulas = outputs
            .map(|output| &output.formula)
            .chain(measures.iter().flat_map(|measure| measure.formulas()));
        formulas.flat_map(|formula| formula.inputs()).filter_map(|(input, _)| match input {
            Input::Probe(probe) => Some(probe),
            _ => None,
        })
    }

    /// Builds the circuit for an analysis, with further values from a DC sweep.
    pub fn assemble(
        &self,
        analysis: &Analysis,
        swept: &[(Swept, f64)],
    ) -> netlist::Result<Assembled> {
        let context =
            context(self.netlist, self.stepped.iter().chain(swept), self.statements.temperature)?;
        let assembled = assemble::circuit(self, &context, analysis)?;
        context.take_warnings().into_iter().for_each(|warning| self.context.warn(warning));
        let Some(name) = context.unused_override() else { return Ok(assembled) };

        let in_dc = if let AnalysisKind::Dc(sweeps) = &analysis.kind { &sweeps[..] } else { &[] };
        let span = self
            .statements
            .steps
            .iter()
            .chain(in_dc)
            .find(|sweep| sweep.swept.name() == name)
            .map(|sweep| sweep.span);
        let message = format!("there is no parameter, or element with a value, named `{name}`");
        let top = context.top();
        let known = top.parameter_names().chain(assembled.element_names());
        Err(netlist::Diagnostic { message, span, hint: None }.suggest(name, known))
    }

    pub fn run(&self, observer: &mut dyn Observer) -> Result<Finished, Diagnostic> {
        let Statements { analyses, measures, specs, .. } = &self.statements;
        // Every mistake in the input is found before any time is spent on solving.
        let prepared: netlist::Result<Vec<_>> =
            (0..analyses.len()).map(|index| Prepared::new(self, index)).collect();
        self.check_measures();
        self.pass_warnings(observer);
        let (prepared, mut meters): (Vec<_>, Vec<_>) =
            prepared.map_err(|error| self.netlist.locate(error))?.into_iter().unzip();

        let (mut run, mut was_stopped) =
            (Run { parameters: self.parameters(), ..Run::default() }, false);
        for (prepared, meter) in prepared.iter().zip(&mut meters) {
            let result = Session::run(self, prepared, meter, &mut run, observer);
            self.pass_warnings(observer);
            match result {
                Ok(()) => continue,
                Err(Halt::Stopped) => was_stopped = true,
                Err(Halt::Failed(failure)) => {
                    run.failure = Some(self.netlist.locate(prepared.assembled.explain(&failure)))
                }
                Err(Halt::Input(error)) => return Err(self.netlist.locate(error)),
                Err(Halt::Output(error)) => return Err(Diagnostic::new(error.to_string())),
            }
            break;
        }
        run.findings.sort_by_key(|finding| std::cmp::Reverse(finding.severity));
        run.assumptions =
            prepared.into_iter().next().map_or(Vec::new(), |first| first.assembled.assumptions);
        run.measurements = measure::results(measures, &meters);
        for spec in specs {
            let (name, value) =
                (spec.name.to_lowercase(), run.measurement(&spec.name.to_lowercase()));
            run.specs.push(SpecResult { name, value, min: spec.min, max: spec.max });
        }
        Ok(Finished { run, was_stopped })
    }

    fn check_measures(&self) {
        let Statements { analyses, measures, .. } = &self.statements;
        for (index, measure) in measures.iter().enumerate() {
            let warn =
                |message: &str| self.context.warn(netlist::Diagnostic::at(measure.span, message));
            if measure::analysis_of(measure, analyses).is_none() {
                warn("the netlist has no analysis of the kind that this measures");
            }
            if measures[index + 1..].iter().any(|later| later.name == measure.name) {
                warn("a later measurement has the same name, and takes the place of this one");
            }
        }
    }

    fn pass_warnings(&self, observer: &mut dyn Observer) {
        for warning in self.context.take_warnings() {
            observer.warning(&self.netlist.locate(warning));
        }
    }
}
