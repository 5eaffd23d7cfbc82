//! `parts` and `verify`.

use chargespice::Parts;
use chargespice_report::text;

use crate::{Error, Status, terminal};

/// The built-in parts with the file that `name` may be, and the name of the part meant.
fn load(name: Option<&str>) -> Result<(Parts, Option<String>), Error> {
    let mut parts = Parts::built_in();
    let name = match name {
        Some(path) if path.to_ascii_lowercase().ends_with(".toml") => Some(parts.add_file(path)?),
        name => name.map(str::to_owned),
    };
    Ok((parts, name))
}

pub fn list(name: Option<&str>) -> Result<Status, Error> {
    terminal::print(&match load(name)? {
        (parts, Some(name)) => text::part(parts.find(&name)?),
        (parts, None) => text::part_list(&parts),
    })?;
    Ok(Status::Done)
}

pub fn verify(name: Option<&str>) -> Result<Status, Error> {
    let (parts, name) = load(name)?;
    let chosen = match &name {
        Some(name) => vec![parts.find(name)?],
        None => parts.iter().filter(|part| !part.rows.is_empty()).collect(),
    };
    let (mut tables, mut status) = (Vec::new(), Status::Done);
    for part in chosen {
        if part.rows.is_empty() {
            return Err(format!("{} has no datasheet rows to verify", part.name).into());
        }
        let results = parts.verify(&part.name)?;
        if !results.iter().all(|result| result.passes()) {
            status = Status::LimitMissed;
        }
        tables.push(text::verification(part, &results));
    }
    terminal::print(&tables.join("\n"))?;
    Ok(status)
}
