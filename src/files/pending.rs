//! A file that appears only when whole: it is written under a hidden name, and then renamed.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

#[cfg(unix)]
use rustix::io::Errno;

use crate::error::{Error, Result};

/// The hidden files that this process is writing.
static PENDING: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn pending() -> MutexGuard<'static, Vec<PathBuf>> {
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the unfinished files, and keeps more from being started. For a process that is about to exit.
pub fn discard_pending_files() {
    let paths = pending();
    for path in paths.iter() {
        let _ = fs::remove_file(path);
    }
    std::mem::forget(paths);
}

pub(crate) struct PendingFile {
    file: File,
    hidden: PathBuf,
    path: PathBuf,
    overwrite: bool,
}

impl PendingFile {
    pub const SUFFIX: &str = ".partial";

    pub fn create(path: &Path, overwrite: bool) -> Result<Self> {
        refuse_existing(path, overwrite)?;
        Self::open(path, overwrite, path)
    }

    /// A lock in `folder`, which messages name in its place. It stays hidden, and goes when it is dropped.
    pub fn lock(folder: &Path, name: &str) -> Result<Self> {
        Self::open(&folder.join(name), true, folder)
    }

    /// The hidden name is always the same, so a killed run's leftover is reused, and a live run's lock is met.
    fn open(path: &Path, overwrite: bool, shown: &Path) -> Result<Self> {
        let failed = |cause: io::Error| Error::io(format!("write {}", shown.display()), &cause);
        let name = path.file_name().ok_or_else(|| Error::input(format!("{} is not a file name", path.display())))?;
        let hidden = path.with_file_name(format!(".{}{}", name.to_string_lossy(), Self::SUFFIX));
        fs::create_dir_all(path.parent().unwrap_or(Path::new(""))).map_err(failed)?;

        let mut paths = pending();
        let file = File::options().write(true).create(true).truncate(false).open(&hidden).map_err(failed)?;
        // The name is gone if its last holder published it after we opened it. Some file systems have no locks.
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) || !hidden.exists() {
            return Err(Error::failure(format!("another run is writing {}", shown.display())));
        }
        // ext4 flushes a file that has been truncated when it is closed, so an empty one is left alone.
        if file.metadata().map_err(failed)?.len() > 0 {
            file.set_len(0).map_err(failed)?;
        }
        paths.push(hidden.clone());
        Ok(Self { file, hidden, path: path.to_owned(), overwrite })
    }

    /// A file that it replaces stays until this one is on disk.
    pub fn publish(self) -> Result<()> {
        if self.overwrite && self.path.exists() { self.publish_durably() } else { self.rename() }
    }

    /// Publishes it so that it outlasts a power cut.
    pub fn publish_durably(self) -> Result<()> {
        sync(&self.file).map_err(|cause| Error::io(format!("write {}", self.path.display()), &cause))?;
        let folder = self.hidden.with_file_name(".");
        self.rename()?;
        // Not every system can sync a folder. If the name is lost, the work is merely done again.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(())
    }

    fn rename(self) -> Result<()> {
        refuse_existing(&self.path, self.overwrite)?;
        let mut paths = pending();
        fs::rename(&self.hidden, &self.path)
            .map_err(|cause| Error::io(format!("write {}", self.path.display()), &cause))?;
        paths.retain(|path| *path != self.hidden);
        Ok(())
    }

    /// Removes a hidden file if its lock proves that no live run holds it. Returns whether it is gone.
    pub fn remove_if_abandoned(hidden: &Path) -> bool {
        // NFS gives an exclusive lock only on a file that is open for writing.
        if let Ok(file) = File::options().write(true).open(hidden)
            && file.try_lock().is_ok()
        {
            let _ = fs::remove_file(hidden);
        }
        matches!(hidden.try_exists(), Ok(false))
    }

    /// Writes a whole small file.
    pub fn save(path: &Path, overwrite: bool, contents: &[u8]) -> Result<()> {
        let mut file = Self::create(path, overwrite)?;
        file.write_all(contents).map_err(|cause| Error::io(format!("write {}", path.display()), &cause))?;
        file.publish()
    }
}

/// Forces a file to disk as far as its file system can. Only a real fault, such as a full disk, is an error.
fn sync(file: &File) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    let is_refusal = |cause: &io::Error| {
        #[cfg(unix)]
        if [Errno::NOTSUP, Errno::NOTTY].map(Some).contains(&Errno::from_io_error(cause)) {
            return true;
        }
        matches!(cause.kind(), Unsupported | InvalidInput | PermissionDenied)
    };
    let synced = file.sync_all();
    // On macOS that asked for F_FULLFSYNC, which SMB and FUSE mounts refuse, though they honour the plain call.
    #[cfg(unix)]
    let synced = synced.or_else(|cause| if is_refusal(&cause) { Ok(rustix::fs::fsync(file)?) } else { Err(cause) });
    synced.or_else(|cause| if is_refusal(&cause) { Ok(()) } else { Err(cause) })
}

pub(super) fn already_exists(name: &dyn std::fmt::Display) -> Error {
    Error::input(format!("{name} already exists; pass --overwrite to replace it"))
}

fn refuse_existing(path: &Path, overwrite: bool) -> Result<()> {
    match path.symlink_metadata() {
        Ok(_) if path.is_dir() => Err(Error::input(format!("{} is a folder", path.display()))),
        Ok(_) if !overwrite => Err(already_exists(&path.display())),
        _ => Ok(()),
    }
}

impl Write for PendingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Drop for PendingFile {
    fn drop(&mut self) {
        let mut paths = pending();
        if let Some(place) = paths.iter().position(|path| *path == self.hidden) {
            let _ = fs::remove_file(paths.swap_remove(place));
        }
    }
}
