//! What is set for the whole process, and so is no library's to set: signals, panics and the allocator.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};

use super::console;
use crate::contract::OwnModel;
use crate::error::{Error, Result, contain_panic};

/// The models that the program has added to the command.
pub(super) static OWN_MODELS: OnceLock<Vec<OwnModel>> = OnceLock::new();

pub(super) fn own_models() -> &'static [OwnModel] {
    OWN_MODELS.get().map_or(&[], Vec::as_slice)
}

/// Whatever has its final name is whole, so a signal need only clear away the rest.
/// SIGHUP is left alone, for the sake of `nohup`.
pub(super) fn stop_on_signals() {
    let signalled = Arc::new(AtomicBool::new(false));
    let flag = signalled.clone();
    let watcher = std::thread::Builder::new().spawn(move || {
        while !flag.load(Ordering::Relaxed) {
            std::thread::sleep(Duration::from_millis(25));
        }
        crate::files::discard_pending_files();
        console::note("stopped by a signal; any file that was finished is kept");
        std::process::exit(1);
    });
    // Failing either step leaves the default, which stops the process less tidily.
    for signal in [SIGINT, SIGTERM].into_iter().filter(|_| watcher.is_ok()) {
        let _ = signal_hook::flag::register(signal, signalled.clone());
    }
}

/// Keeps quiet about the panics that are caught and handled, and makes any other an error.
pub(super) fn without_panics(command: impl FnOnce() -> Result<()>) -> Result<()> {
    static LAST: Mutex<String> = Mutex::new(String::new());
    let last = || LAST.lock().unwrap_or_else(PoisonError::into_inner);
    std::panic::set_hook(Box::new(move |panic| *last() = panic.to_string()));
    contain_panic(command)
        .unwrap_or_else(|_| Err(Error::failure(format!("this is a bug in airsweep, which {}", last()))))
}

/// glibc would hand each batch's columns back to the kernel, and faulting them in again takes a tenth of a run.
/// Once it has freed a large block, it keeps twice that much: see mallopt(3). The block is never touched.
pub(super) fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(30 << 20)));
}
