//! Nothing is lost or mixed up, on clusters, stores and file systems that refuse things. Each has a stand-in here.

#[cfg(unix)]
mod cluster;
mod datasets;
#[cfg(target_os = "linux")]
mod file_systems;
mod inputs;
mod limits;
mod stores;
