//! The `airsweep` command.

fn main() -> std::process::ExitCode {
    airsweep::command_line()
}
