//! A figure as a picture that stands alone.

use std::io;

use chargespice::{Outcome, Residual};
use chargespice_notation::short;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::figure::{self, Figure, Panel, shortened};

const WIDTH: u32 = 860;
const PANEL_HEIGHT: u32 = 150;
/// Those of the battery, its current, its charge and the temperatures.
const CHARGE_PANELS: usize = 4;
const NUMBERS: usize = 8000;
const FONT: &str = "sans-serif";
const GRID: RGBAColor = RGBAColor(0, 0, 0, 0.08);

type Drawn = Result<(), DrawingAreaErrorKind<io::Error>>;

/// The first plot of a netlist that was run after `keep_overviews`: the charge, if there is one.
pub fn outcome(title: &str, outcome: &Outcome) -> io::Result<String> {
    let mut figure =
        figure::of_runs(&outcome.runs, NUMBERS).into_iter().next().ok_or_else(|| {
            io::Error::other(
                "there is nothing to draw as SVG: the netlist has no .tran, .dc or .ac",
            )
        })?;
    figure.title = shortened(title);
    if !figure.bands.is_empty() {
        figure.panels.truncate(CHARGE_PANELS);
    }
    draw(&[figure], WIDTH)
}

/// A cell's model over each log, with its error below.
pub fn residuals(residuals: &[Residual]) -> io::Result<String> {
    draw(&Vec::from_iter(residuals.iter().map(figure::of_residual)), WIDTH / 2)
}

/// Figures of this width, in rows.
fn draw(figures: &[Figure], width: u32) -> io::Result<String> {
    let across = figures.len().clamp(1, (WIDTH / width) as usize);
    let down = figures.len().div_ceil(across);
    let height = 90
        + PANEL_HEIGHT * figures.iter().map(|figure| figure.panels.len() as u32).max().unwrap_or(0);
    let mut text = String::new();
    let page = SVGBackend::with_string(&mut text, (width * across as u32, height * down as u32))
        .into_drawing_area();
    let each = || {
        page.split_evenly((down, across))
            .iter()
            .zip(figures)
            .try_for_each(|(area, figure)| draw_on(area, figure))
    };
    page.fill(&WHITE)
        .and_then(|()| each())
        .and_then(|()| page.present())
        .map_err(io::Error::other)?;
    drop(page);
    Ok(text)
}

fn draw_on(page: &DrawingArea<SVGBackend, Shift>, figure: &Figure) -> Drawn {
    page.draw_text(&figure.title, &(FONT, 20).into(), (70, 10))?;
    let (mut rest, last) = (page.margin(36, 0, 8, 14), figure.panels.len() - 1);
    for (place, panel) in figure.panels.iter().enumerate() {
        let area;
        (area, rest) = rest.split_vertically(PANEL_HEIGHT + if place == last { 48 } else { 0 });
        draw_panel(&area, figure, panel, (place == 0, place == last))?;
    }
    Ok(())
}

fn colour(hex: &str) -> RGBColor {
    let [_, red, green, blue] = u32::from_str_radix(&hex[1..], 16).unwrap_or(0).to_be_bytes();
    RGBColor(red, green, blue)
}

/// The range of the finite values, widened by a share of itself on each side.
fn span(values: impl Iterator<Item = f64>, padding: f64) -> std::ops::Range<f64> {
    let ends = values.filter(|value| value.is_finite()).map(|value| (value, value));
    let (low, high) = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
    let is_flat = high - low <= 1e-6 * high.abs() + 1e-30;
    let room = if is_flat { 0.1 * high.abs().max(1e-3) } else { padding * (high - low) };
    low - room..high + room
}

fn draw_panel(
    area: &DrawingArea<SVGBackend, Shift>,
    figure: &Figure,
    panel: &Panel,
    (is_first, is_last): (bool, bool),
) -> Drawn {
    let place = |x: f64| if figure.is_logarithmic { x.log10() } else { x };
    let lines = panel
        .series
        .iter()
        .flat_map(|series| series.ripple.iter().flatten().chain([&series.values]));
    let (xs, mut ys) = (
        span(figure.abscissae.iter().flatten().map(|&x| place(x)), 0.0),
        span(lines.flatten().map(|&y| y.into()), 0.08),
    );
    if is_first && !figure.bands.is_empty() {
        ys.end += 0.14 * (ys.end - ys.start);
    }
    let mut chart = ChartBuilder::on(area)
        .margin_top(8)
        .y_label_area_size(70)
        .x_label_area_size(if is_last { 48 } else { 0 })
        .build_cartesian_2d(xs.clone(), ys.clone())?;
    for band in figure.bands.iter().filter(|band| band.to > xs.start) {
        let (from, to) = (band.from.max(xs.start), band.to.min(xs.end));
        chart.draw_series([Rectangle::new(
            [(from, ys.start), (to, ys.end)],
            colour(band.colour).filled(),
        )])?;
        let pixels = (to - from) / (xs.end - xs.start) * f64::from(WIDTH - 92);
        if is_first && pixels > 6.5 * band.name.len() as f64 {
            let style = TextStyle::from((FONT, 15)).pos(Pos::new(HPos::Center, VPos::Top));
            chart.draw_series([EmptyElement::at((0.5 * (from + to), ys.end))
                + Text::new(band.name.clone(), (0, 4), style)])?;
        }
    }
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(GRID)
        .y_labels(5)
        .x_labels(8)
        .label_style((FONT, 15))
        .x_label_formatter(&|x| short(if figure.is_logarithmic { 10f64.powf(*x) } else { *x }, 4))
        .y_label_formatter(&|y| {
            short(if y.abs() < 1e-9 * (ys.end - ys.start) { 0.0 } else { *y }, 6)
        })
        .x_desc(figure.axis.label())
        .y_desc(panel.scale.label())
        .draw()?;
    for series in &panel.series {
        let points = |values: &[f32]| {
            let points =
                figure.abscissae[series.abscissa].iter().zip(values).filter(|(_, y)| y.is_finite());
            Vec::from_iter(points.map(|(&x, &y)| (place(x), f64::from(y))))
        };
        let ink = colour(series.colour);
        if let Some([low, high]) = &series.ripple {
            let outline: Vec<_> =
                points(low).into_iter().chain(points(high).into_iter().rev()).collect();
            chart.draw_series([Polygon::new(outline, ink.mix(0.2))])?;
        }
        chart
            .draw_series([PathElement::new(points(&series.values), ink.stroke_width(2))])?
            .label(&series.name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], ink.stroke_width(2)));
    }
    if panel.series.len() == 1 {
        return Ok(());
    }
    let mut legend = chart.configure_series_labels();
    legend
        .position(if figure.bands.is_empty() {
            SeriesLabelPosition::LowerRight
        } else {
            SeriesLabelPosition::MiddleRight
        })
        .label_font((FONT, 15))
        .background_style(WHITE.mix(0.7))
        .draw()
}
