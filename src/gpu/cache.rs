//! Keeping compiled pipelines from one run to the next. wgpu can on Vulkan; elsewhere the drivers do it themselves.

use std::io::Write;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

/// A larger cache is dropped, since nothing else removes the kernels of earlier releases from it.
const MAX_BYTES: usize = 64 << 20;

/// Any fault in reading or writing it only costs time, and so is passed over.
pub(super) struct PipelineCache {
    pub handle: wgpu::PipelineCache,
    path: PathBuf,
}

impl PipelineCache {
    pub fn open(device: &wgpu::Device, adapter: &wgpu::AdapterInfo) -> Option<Self> {
        device.features().contains(wgpu::Features::PIPELINE_CACHE).then_some(())?;
        let path = folder()?.join(wgpu::util::pipeline_cache_key(adapter)?);
        let data = read(&path);
        let descriptor = wgpu::PipelineCacheDescriptor { label: None, data: data.as_deref(), fallback: true };
        // SAFETY: the data is what `get_data` gave, as its digest shows. wgpu and the driver check that it is theirs.
        #[allow(unsafe_code)]
        let handle = unsafe { device.create_pipeline_cache(&descriptor) };
        Some(Self { handle, path })
    }

    pub fn save(&self) {
        drop(self.handle.get_data().map(|data| write(&self.path, &data)));
    }
}

/// An empty `AIRSWEEP_CACHE_DIR` turns the cache off.
fn folder() -> Option<PathBuf> {
    let named = |variable| std::env::var_os(variable).map(PathBuf::from);
    let usual =
        || named("XDG_CACHE_HOME").or_else(|| named("LOCALAPPDATA")).or_else(|| Some(named("HOME")?.join(".cache")));
    let folder =
        named("AIRSWEEP_CACHE_DIR").or_else(|| Some(usual().filter(|path| path.is_absolute())?.join("airsweep")));
    folder.filter(|path| !path.as_os_str().is_empty())
}

/// The file holds a digest, and then the data.
pub(super) fn read(path: &Path) -> Option<Vec<u8>> {
    path.metadata().ok().filter(|found| found.len() <= MAX_BYTES as u64)?;
    let contents = std::fs::read(path).ok()?;
    let (digest, data) = contents.split_at_checked(Sha256::output_size())?;
    (Sha256::digest(data)[..] == *digest).then(|| data.to_vec())
}

/// The file is replaced whole, so that runs side by side cannot mix theirs.
pub(super) fn write(path: &Path, data: &[u8]) -> std::io::Result<()> {
    let folder = path.parent().unwrap_or(path);
    std::fs::create_dir_all(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(&Sha256::digest(data))?;
    file.write_all(data)?;
    file.persist(path)?;
    Ok(())
}
