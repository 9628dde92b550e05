//! The command line.

/// Runs `sshca-portal` with the process's arguments.
pub fn main() -> std::process::ExitCode {
    std::process::ExitCode::FAILURE
}
