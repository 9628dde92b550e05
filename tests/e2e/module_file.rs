//! What the release pam_sshca.so brings into sshd and sudo.

use std::process::Command;

use sshca_tests::Programs;

#[test]
fn the_module_is_never_unloaded() {
    let dynamic = inspect("readelf", &["--dynamic"]);
    let flags = dynamic.lines().find(|line| line.contains("FLAGS_1"));
    assert!(
        flags.is_some_and(|line| line.contains("NODELETE")),
        "{dynamic}"
    );
}

#[test]
fn the_module_exports_only_pam_hooks() {
    let exports = symbols("--defined-only");
    for hook in [
        "authenticate",
        "setcred",
        "acct_mgmt",
        "open_session",
        "close_session",
    ] {
        assert!(exports.contains(&format!("pam_sm_{hook}")), "{exports:?}");
    }
    assert!(
        exports.iter().all(|name| name.starts_with("pam_sm_")),
        "{exports:?}"
    );
}

/// It does import `fork` and `socketpair`, for the child that writes to the history's spool.
#[test]
fn the_module_imports_no_way_to_listen_resolve_or_start_a_thread_or_program() {
    let imports = symbols("--undefined-only");
    assert!(
        imports.iter().any(|name| name == "pam_syslog"),
        "{imports:?}"
    );
    let forbidden = [
        "bind",
        "listen",
        "gethostbyname",
        "getaddrinfo",
        "pthread_create",
        "clone",
        "vfork",
        "posix_spawn",
        "posix_spawnp",
        "execve",
        "execvp",
        "system",
        "popen",
        "dlopen",
    ];
    let found: Vec<_> = imports
        .iter()
        .filter(|name| forbidden.contains(&name.as_str()))
        .collect();
    assert!(found.is_empty(), "the module imports {found:?}");
}

/// It does import `socket` and `connect`, for the fetcher's Unix socket.
#[test]
fn the_module_links_no_tcp_udp_or_http_code() {
    let linked = inspect("nm", &["--demangle"]);
    assert!(
        linked.contains("sshca_host::gate"),
        "no symbols to judge by"
    );
    for network in ["TcpStream>::connect", "UdpSocket>::send", "ureq", "rustls"] {
        assert!(!linked.contains(network), "the module links {network}");
    }
}

fn symbols(which: &str) -> Vec<String> {
    let listing = inspect("nm", &["--dynamic", "--format=posix", which]);
    listing
        .lines()
        .filter_map(|line| line.split([' ', '@']).next())
        .map(String::from)
        .collect()
}

fn inspect(tool: &str, arguments: &[&str]) -> String {
    let output = Command::new(tool)
        .args(arguments)
        .arg(&Programs::get().module)
        .output();
    match output {
        Ok(output) if output.status.success() => String::from_utf8_lossy(&output.stdout).into(),
        failure => panic!("{tool} failed: {failure:?}"),
    }
}
