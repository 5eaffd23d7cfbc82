//! Finds an included file, even if its path was written on another system.

use std::path::{Component, Path, PathBuf};

/// Looks for `written` from the folder of `includer`, then in each folder of `search_path`,
/// and at last by its file name alone in all of those.
pub(crate) fn find(written: &str, includer: &Path, search_path: &[PathBuf]) -> Option<PathBuf> {
    let written = PathBuf::from(written.replace('\\', "/"));
    let beside = includer.parent().unwrap_or(Path::new(""));
    let folders = || std::iter::once(beside).chain(search_path.iter().map(PathBuf::as_path));
    let name = Path::new(written.file_name()?);
    let in_each = |path| folders().find_map(|folder| descend(folder, path));
    in_each(&written).or_else(|| in_each(name))
}

/// Follows `path` from `folder`, forgiving the case of each name.
fn descend(folder: &Path, path: &Path) -> Option<PathBuf> {
    let mut found = folder.to_owned();
    for component in path.components() {
        let exact = found.join(component);
        found = match component {
            Component::Normal(name) if !exact.exists() => {
                let entries =
                    found.join(".").read_dir().ok()?.flatten().map(|entry| entry.file_name());
                found.join(entries.filter(|entry| entry.eq_ignore_ascii_case(name)).min()?)
            }
            _ => exact,
        };
    }
    found.is_file().then_some(found)
}
