//! Comments, continuation lines and numbers.

const WIDTH: usize = 100;

/// Lines that each start with `mark` and a space. An item is never split.
pub(super) fn wrapped(mark: &str, items: &[impl AsRef<str>]) -> String {
    let mut lines: Vec<String> = Vec::new();
    for item in items.iter().map(AsRef::as_ref) {
        match lines.last_mut().filter(|line| line.len() + item.len() < WIDTH) {
            Some(line) => line.extend([" ", item]),
            None => lines.push(format!("{mark} {item}")),
        }
    }
    lines.into_iter().map(|line| line + "\n").collect()
}

/// Any text as comment lines. Its own line breaks are dropped, and so are backslashes, with which
/// ngspice joins lines. The space after the star matters: ngspice runs `*#` as a command.
pub(super) fn comment(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control() || c == '\\');
    wrapped("*", &words.filter(|word| !word.is_empty()).collect::<Vec<_>>())
}

/// To nine digits, which drops the noise of converting units.
pub(super) fn number(value: f64) -> String {
    let value = format!("{value:.8e}").parse().unwrap_or(value);
    if value == 0.0 || (1e-3..1e6).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}
