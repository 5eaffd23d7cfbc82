//! Splits a file into rows, and finds where its numbers start.

use super::numbers::is_numeric;

/// The lines that the delimiter is chosen from.
const SAMPLE: usize = 2000;

type Row = (usize, Vec<String>);

pub(super) struct Table {
    /// The rows above the numbers, and those from the first with numbers on; each with its line.
    pub preamble: Vec<Row>,
    pub rows: Vec<Row>,
}

fn fields(line: &str, delimiter: u8) -> Vec<String> {
    if delimiter == b' ' {
        return line.split_whitespace().map(str::to_owned).collect();
    }
    if !line.contains('"') {
        return line.split(char::from(delimiter)).map(|field| field.trim().to_owned()).collect();
    }
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .delimiter(delimiter)
        .buffer_capacity(256)
        .from_reader(line.as_bytes());
    let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
    record.iter().map(|field| field.trim().trim_matches('"').to_owned()).collect()
}

fn numbers_in(fields: &[String]) -> usize {
    fields.iter().filter(|field| is_numeric(field)).count()
}

impl Table {
    pub fn split(text: &str) -> Option<Self> {
        let lines = || {
            (1..).zip(text.lines()).filter(|(_, line)| {
                !line.trim_start().starts_with('#') || line.contains(char::is_alphabetic)
            })
        };
        let sample: Vec<_> = text
            .lines()
            .take(SAMPLE)
            .filter(|line| line.contains(|c: char| c.is_ascii_digit()))
            .collect();
        // Commas come late, since they may be decimal marks between other delimiters.
        let fits = |delimiter: &u8| {
            2 * sample.iter().filter(|line| numbers_in(&fields(line, *delimiter)) >= 2).count()
                > sample.len()
        };
        let has_spaced_commas =
            sample.last()?.split_whitespace().filter(|field| is_numeric(field)).count() > 2;
        let order = if has_spaced_commas {
            [b'\t', b';', b'|', b' ', b',']
        } else {
            [b'\t', b';', b'|', b',', b' ']
        };
        let delimiter = order.into_iter().find(fits)?;

        let rows =
            lines().map(|(number, line)| (number, fields(line.trim_start_matches('#'), delimiter)));
        let mut rows: Vec<Row> =
            rows.filter(|(_, fields)| fields.iter().any(|field| !field.is_empty())).collect();
        // A title block may have numbers too, but not as many, row after row, as the data.
        let usual = numbers_in(&rows[rows.len() / 2].1).max(2);
        let is_data = |row: &Row| numbers_in(&row.1) + 1 >= usual.max(3) && numbers_in(&row.1) >= 2;
        let start = (0..rows.len()).find(|&first| rows[first..].iter().take(3).all(is_data))?;
        let data = rows.split_off(start);
        Some(Self { preamble: rows, rows: data })
    }
}
