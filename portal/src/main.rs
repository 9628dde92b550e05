//! sshca-portal. Everything is in the library, so that tests can list its routes.

/// Requests are made on one thread and freed on another, at which glibc's allocator is slow.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    sshca_portal::main()
}
