//! The `airsweep` command.

// The system allocator gives each batch's columns back to the kernel, and faulting them in again takes a sixth of a run.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    airsweep::command_line()
}
