//! The parts that a netlist can use.

use std::sync::{Arc, LazyLock};

use super::{FileError, Part, file};

static BUILT_IN: LazyLock<Catalogue> = LazyLock::new(|| {
    let mut catalogue = Catalogue { parts: Vec::new() };
    for (name, text) in chargespice_models::FILES {
        // These are compiled in, and every test reads them.
        catalogue.add(text).unwrap_or_else(|error| panic!("models/{name}: {error:?}"));
    }
    catalogue
});

/// The built-in parts, and any that the user adds.
#[derive(Clone)]
pub struct Catalogue {
    parts: Vec<Arc<Part>>,
}

impl Catalogue {
    /// The parts that are compiled in.
    pub fn built_in() -> Self {
        BUILT_IN.clone()
    }

    /// Reads a part file. The part takes the place of any other of its name.
    pub fn add(&mut self, text: &str) -> Result<Arc<Part>, FileError> {
        let part = Arc::new(file::read(text, self)?);
        self.parts.retain(|known| !known.name.eq_ignore_ascii_case(&part.name));
        self.parts.push(part.clone());
        Ok(part)
    }

    /// The part with this name or order code, in any case.
    pub fn find(&self, name: &str) -> Option<&Arc<Part>> {
        let is_named = |part: &&Arc<Part>| {
            std::iter::once(&part.name)
                .chain(&part.aliases)
                .any(|known| known.eq_ignore_ascii_case(name))
        };
        self.parts.iter().rfind(is_named)
    }

    /// Every part.
    pub fn parts(&self) -> &[Arc<Part>] {
        &self.parts
    }

    /// Every name and order code.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.parts
            .iter()
            .flat_map(|part| std::iter::once(&part.name).chain(&part.aliases))
            .map(String::as_str)
    }
}
