//! Numbers and times as testers and spreadsheets write them.

use super::table::Table;

/// How a file writes its numbers.
#[derive(Clone, Copy)]
pub(super) struct Numbers {
    decimal: char,
}

/// What the times of a file have looked like.
#[derive(Clone, Copy, Default)]
pub(super) struct Clock {
    pub is_clock: bool,
    pub has_date: bool,
    pub lacks_seconds: bool,
}

fn is_spacing(c: char) -> bool {
    c.is_whitespace() || c == '\''
}

/// A field's number, and the unit after it.
pub(super) fn split_unit(field: &str) -> (&str, &str) {
    let end = field.rfind(|c: char| c.is_ascii_digit()).map_or(0, |last| last + 1);
    (&field[..end], field[end..].trim_start_matches('.').trim())
}

/// Whether it is a number or a time, in any notation.
pub(super) fn is_numeric(field: &str) -> bool {
    let (number, unit) = split_unit(field);
    let is_time = number.contains(':')
        && number.starts_with(|c: char| c.is_ascii_digit())
        && !number.contains([';', '\t'])
        && number.matches(',').count() < 2;
    unit.chars().count() <= 3
        && !unit.contains([',', ';'])
        && (is_time
            || ['.', ','].into_iter().any(|decimal| Numbers { decimal }.plain(number).is_some()))
}

impl Numbers {
    /// The decimal mark is the one that some number allows and the other does not.
    pub fn of(table: &Table, has_comma: Option<bool>) -> Self {
        let numbers = || {
            table
                .rows
                .iter()
                .take(5000)
                .flat_map(|(_, fields)| fields)
                .map(|field| split_unit(field).0)
        };
        let only = |own, other| {
            numbers()
                .filter(|text| {
                    Self { decimal: own }.plain(text).is_some()
                        && Self { decimal: other }.plain(text).is_none()
                })
                .count()
        };
        let has_comma = has_comma.unwrap_or_else(|| match (only(',', '.'), only('.', ',')) {
            (0, 0) => {
                numbers().any(|text| text.contains(','))
                    && !numbers().any(|text| text.contains('.'))
            }
            (commas, points) => commas > points,
        });
        Self { decimal: if has_comma { ',' } else { '.' } }
    }

    /// The other mark, or a space, may stand only between groups of three digits.
    pub fn plain(self, text: &str) -> Option<f64> {
        let text = text.replace('−', "-");
        let (whole, fraction) = text.split_once(self.decimal).unwrap_or((&text, ""));
        let mut groups = whole.split(|c: char| is_spacing(c) || matches!(c, '.' | ','));
        let first = groups.next()?;
        let lead = first.trim_start_matches(['-', '+']);
        let is_grouped = (1..=3).contains(&lead.len()) && !lead.starts_with('0');
        if !groups.clone().all(|group| {
            is_grouped && group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit())
        }) {
            return None;
        }
        let point = if text.contains(self.decimal) { "." } else { "" };
        format!("{first}{}{point}{fraction}", groups.collect::<String>())
            .parse()
            .ok()
            .filter(|value: &f64| value.is_finite())
    }

    /// Seconds from `[date or days] h:mm[:ss] [AM|PM]`. A date is not read: times only run on.
    /// With one colon, the first part is in `unit` seconds, if that is known.
    pub fn clock(field: &str, unit: Option<f64>, clock: &mut Clock) -> Option<f64> {
        let field = field.to_ascii_uppercase();
        let start = field[..field.find(':')?]
            .rfind(|c: char| !c.is_ascii_digit())
            .map_or(0, |last| last + 1);
        let (before, time) = field.split_at_checked(start)?;
        let end =
            time.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(time.len());
        let parts: Vec<f64> = time[..end]
            .split(':')
            .map(|part| part.replace(',', ".").parse().ok())
            .collect::<Option<_>>()?;
        let days =
            before.trim_end_matches([' ', '.', '-', ',', 'D', 'A', 'Y', 'S']).parse::<u16>().ok();
        let has_date = days.is_none() && !before.is_empty();
        let half = ["AM", "PM"].iter().position(|half| time[end..].trim() == *half);
        let [hours, minutes, seconds] = match (&parts[..], unit) {
            (&[hours, minutes, seconds], _) => [hours, minutes, seconds],
            (&[hours, minutes], _) if has_date || half.is_some() || unit == Some(3600.0) => {
                [hours, minutes, 0.0]
            }
            (&[minutes, seconds], _) => [0.0, minutes, seconds],
            _ => return None,
        };
        let lacks_seconds = parts.len() == 2 && !has_date && half.is_none() && unit.is_none();
        *clock = Clock { is_clock: true, has_date, lacks_seconds };
        let hours = half.map_or(hours, |half| hours % 12.0 + 12.0 * half as f64)
            + 24.0 * f64::from(days.unwrap_or(0));
        Some(3600.0 * hours + 60.0 * minutes + seconds)
    }
}
