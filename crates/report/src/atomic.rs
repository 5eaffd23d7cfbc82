//! Files that appear whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// Is written beside its target, and takes the target's place on [`commit`](Self::commit).
/// Dropped before that, it leaves the target as it was. Its errors name the target.
pub struct AtomicFile {
    target: PathBuf,
    writer: BufWriter<NamedTempFile>,
}

fn naming(target: &Path) -> impl Fn(io::Error) -> io::Error {
    // The temporary file's own name would only confuse.
    move |error| {
        let text = error.to_string();
        let cause = text.split(" at path ").next().unwrap_or(&text);
        io::Error::new(error.kind(), format!("cannot write `{}`: {cause}", target.display()))
    }
}

/// A device or a pipe, which must be written to and not replaced.
fn is_special(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| !found.is_file())
}

impl AtomicFile {
    /// Starts a file that will become `target`.
    pub fn create(target: &Path) -> io::Result<Self> {
        if target.is_dir() {
            return Err(naming(target)(io::ErrorKind::IsADirectory.into()));
        }
        let mut builder = tempfile::Builder::new();
        builder.prefix(".chargespice-");
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let real = target.canonicalize().unwrap_or_else(|_| target.to_owned());
        let file = match real.parent() {
            Some(folder) if !is_special(target) => builder.tempfile_in(Path::new(".").join(folder)),
            _ => builder.tempfile(),
        };
        Ok(Self {
            writer: BufWriter::with_capacity(1 << 16, file.map_err(naming(target))?),
            target: target.to_owned(),
        })
    }

    /// Where it will be.
    pub fn target(&self) -> &Path {
        &self.target
    }

    /// Sends it to another name in the same folder.
    pub(crate) fn retarget(&mut self, target: PathBuf) {
        self.target = target;
    }

    /// Writes `text`, and puts the file in place.
    pub fn finish(mut self, text: &str) -> io::Result<()> {
        self.write_all(text.as_bytes())?;
        self.commit()
    }

    /// Puts the file in place.
    pub fn commit(self) -> io::Result<()> {
        let Self { target, writer } = self;
        let commit = || {
            let mut file = writer.into_inner().map_err(io::IntoInnerError::into_error)?;
            if is_special(&target) {
                file.rewind()?;
                return io::copy(&mut file, &mut File::options().write(true).open(&target)?)
                    .map(drop);
            }
            file.as_file().sync_all()?;
            // Through a link, it is the file linked to that is replaced.
            file.persist(target.canonicalize().as_ref().unwrap_or(&target))
                .map(drop)
                .map_err(|failure| failure.error)
        };
        commit().map_err(naming(&target))
    }
}

impl Write for AtomicFile {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes).map_err(naming(&self.target))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(naming(&self.target))
    }
}

impl Seek for AtomicFile {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.writer.seek(to).map_err(naming(&self.target))
    }
}
