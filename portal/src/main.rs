//! sshca-portal. Everything is in the library, so that tests can list its routes.

fn main() -> std::process::ExitCode {
    sshca_portal::main()
}
