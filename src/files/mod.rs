//! Files, on disk or in an S3 bucket, behind one interface.

#[cfg_attr(not(feature = "s3"), path = "no_bucket.rs")]
mod bucket;
mod paths;
mod pending;

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bucket::Bucket;
pub(crate) use paths::{follow_from, is_remote, path_from, refuse_replacing};
pub(crate) use pending::PendingFile;
pub use pending::discard_pending_files;

use crate::error::{Error, Result};

/// A file or a folder.
#[derive(Clone)]
pub(crate) enum Place {
    Local(PathBuf),
    Remote(Arc<Bucket>, String),
}

/// A file somewhere below a folder.
#[derive(Clone, Debug)]
pub(crate) struct Listed {
    /// Relative to the folder, with `/` between its parts.
    pub name: String,
    pub bytes: u64,
}

impl Place {
    pub fn new(path: &Path) -> Result<Self> {
        let text = path.to_string_lossy();
        match text.split_once("://") {
            Some(("s3", rest)) => {
                let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
                Ok(Self::Remote(Arc::new(Bucket::connect(bucket)?), key.trim_matches('/').to_owned()))
            }
            Some((scheme, _)) if scheme.len() > 1 && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric()) => {
                Err(Error::input(format!("{text}: the only remote storage is s3://")))
            }
            _ => Ok(Self::Local(path.to_owned())),
        }
    }

    pub fn join(&self, name: &str) -> Self {
        match self {
            Self::Local(path) => Self::Local(path.join(name)),
            Self::Remote(bucket, key) => {
                Self::Remote(bucket.clone(), format!("{key}/{name}").trim_start_matches('/').to_owned())
            }
        }
    }

    pub fn local(&self) -> Option<&Path> {
        if let Self::Local(path) = self { Some(path) } else { None }
    }

    /// The size of the file here. `None` for a folder, or for nothing.
    pub fn file_size(&self) -> Result<Option<u64>> {
        match self {
            Self::Local(path) => Ok(path.metadata().ok().filter(|found| !found.is_dir()).map(|found| found.len())),
            Self::Remote(bucket, key) => bucket.size(key),
        }
    }

    /// Every file below, by name. A folder that does not exist has none.
    pub fn list(&self) -> Result<Vec<Listed>> {
        let mut found = Vec::new();
        match self {
            Self::Local(path) => {
                list_folder(path, "", &mut found).map_err(|cause| Error::io(format!("list {self}"), &cause))?
            }
            Self::Remote(bucket, key) => bucket.list(key, &mut found)?,
        }
        found.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(found)
    }

    /// A remote file is first fetched to a temporary one.
    pub fn open(&self) -> Result<File> {
        match self {
            Self::Local(path) => File::open(path).map_err(|cause| Error::input(format!("cannot read {self}: {cause}"))),
            Self::Remote(bucket, key) => bucket.download(key),
        }
    }

    pub fn read_range(&self, range: std::ops::Range<u64>) -> Result<Vec<u8>> {
        let read = |path| {
            let (mut file, mut bytes) = (File::open(path)?, Vec::new());
            file.seek(io::SeekFrom::Start(range.start))?;
            file.take(range.end - range.start).read_to_end(&mut bytes).map(|_| bytes)
        };
        match self {
            Self::Local(path) => read(path).map_err(|cause| Error::io(format!("read {self}"), &cause)),
            Self::Remote(bucket, key) => bucket.read_range(key, range),
        }
    }

    /// Removes the file, if it is there.
    pub fn remove(&self) -> Result<()> {
        match self {
            Self::Local(path) => match fs::remove_file(path) {
                Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
                    Err(Error::io(format!("remove {self}"), &cause))
                }
                _ => Ok(()),
            },
            Self::Remote(bucket, key) => bucket.remove(key),
        }
    }

    /// Makes an empty file. Several runs may do so at once.
    pub fn touch(&self) -> Result<()> {
        match self {
            Self::Local(path) => {
                File::create(path).map(drop).map_err(|cause| Error::io(format!("write {self}"), &cause))
            }
            Self::Remote(..) => self.create(true)?.publish(true),
        }
    }

    /// Starts a file that appears here when it is published.
    pub fn create(&self, overwrite: bool) -> Result<NewFile> {
        match self {
            Self::Local(path) => PendingFile::create(path, overwrite).map(NewFile::Local),
            Self::Remote(..) if !overwrite && self.file_size()?.is_some() => Err(pending::already_exists(self)),
            Self::Remote(bucket, key) => Ok(NewFile::Remote(bucket::spool()?, bucket.clone(), key.clone(), overwrite)),
        }
    }
}

impl std::fmt::Display for Place {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Local(path) => path.display().fmt(out),
            Self::Remote(bucket, key) => out.write_str(&bucket.url(key)),
        }
    }
}

/// Other runs may be renaming and removing files meanwhile. Only partition folders are entered.
fn list_folder(folder: &Path, prefix: &str, found: &mut Vec<Listed>) -> io::Result<()> {
    let entries = match fs::read_dir(folder) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(()),
        entries => entries?,
    };
    for entry in entries {
        let entry = entry?;
        let own_name = entry.file_name().to_string_lossy().into_owned();
        let name = format!("{prefix}{own_name}");
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) && own_name.contains('=') {
            list_folder(&entry.path(), &format!("{name}/"), found)?;
        } else if let Ok(metadata) = entry.path().metadata() {
            found.push(Listed {
                name: if metadata.is_dir() { format!("{name}/") } else { name },
                bytes: metadata.len(),
            });
        }
    }
    Ok(())
}

pub(crate) enum NewFile {
    Local(PendingFile),
    /// A local copy, where it goes, and whether it may replace what is there.
    Remote(File, Arc<Bucket>, String, bool),
}

impl NewFile {
    /// A `durable` file is on disk, and so is its name, by the time this returns.
    pub fn publish(self, durable: bool) -> Result<()> {
        match self {
            Self::Local(file) if durable => file.publish_durably(),
            Self::Local(file) => file.publish(),
            Self::Remote(file, bucket, key, overwrite) => bucket.upload(&key, file, overwrite),
        }
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Local(file) => file.write(bytes),
            Self::Remote(file, ..) => file.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
