//! TLS, redirects, proxies and credentials.

use std::fs;

use rustls::HandshakeKind::{Full, FullWithHelloRetryRequest};
use rustls::NamedGroup::{X25519, secp256r1, secp384r1};

use crate::ca::Ca;
use crate::host::*;
use crate::sandbox::{sandboxed, shell};
use crate::server::{Server, TLS_ROOT, make_certificate, response};

fn offering(server: Server) -> (Ca, Server) {
    let ca = Ca::new(1);
    server.serve(&ca.edition(10).bundle);
    (ca, server)
}

#[test]
fn https_needs_a_trusted_root() {
    sandboxed(|_| {
        let (ca, server) = offering(Server::https());
        make_certificate("other", "");
        let arguments = enroll_arguments(&server.url, &ca);
        let with_system_root = |root, more: &str| {
            fetcher_under(
                &format!("SSL_CERT_FILE={root}"),
                &format!("{arguments} {more}"),
            )
        };
        with_system_root("/run/other.pem", "").exits(1, "TLS failed");
        with_system_root(TLS_ROOT, "--ca-file /run/other.pem").exits(1, "TLS failed");
        with_system_root(TLS_ROOT, "--ca-file /run/other.key").exits(1, "no usable PEM");
        with_system_root(TLS_ROOT, "").succeeds();
        with_system_root("/run/other.pem", &format!("--ca-file {TLS_ROOT}")).succeeds();
        fetcher("fetch").succeeds();
        assert_installed(&ca.edition(10));
    });
}

#[test]
fn x25519_is_sent_unasked_and_other_key_exchanges_still_work() {
    sandboxed(|_| {
        for (group, kind) in [
            (X25519, Full),
            (secp384r1, FullWithHelloRetryRequest),
            (secp256r1, FullWithHelloRetryRequest),
        ] {
            let (server, handshakes) = Server::https_with(&[group]);
            let (ca, server) = offering(server);
            let arguments = enroll_arguments(&server.url, &ca);
            fetcher(&format!("{arguments} --ca-file {TLS_ROOT}")).succeeds();
            assert_eq!(handshakes.try_recv(), Ok(kind));
            shell("rm -r /run/host");
        }
    });
}

#[test]
fn roots_that_only_root_can_read_still_count() {
    sandboxed(|_| {
        let (ca, server) = offering(Server::https());
        shell(&format!(
            "install -d -m 700 private; cp {TLS_ROOT} private/root.pem"
        ));
        let arguments = enroll_arguments(&server.url, &ca);
        fetcher(&arguments).exits(1, "TLS failed");
        fetcher_under("SSL_CERT_FILE=private/root.pem", &arguments).succeeds();
        enroll(&server.url, &ca, "--ca-file private/root.pem").succeeds();
    });
}

#[test]
fn a_host_without_proc_enrols() {
    sandboxed(|_| {
        let (ca, server) = offering(Server::http());
        shell("mount -t tmpfs tmpfs /proc");
        assert_eq!(enroll(&server.url, &ca, "").succeeds().stderr(), "");
        assert_installed(&ca.edition(10));
    });
}

#[test]
fn another_user_than_root_makes_the_request_without_a_second_process() {
    sandboxed(|_| {
        let (ca, server) = offering(Server::http());
        shell("install -d -o 4242 /run/host");
        let user = "strace -f -o /run/trace -e trace=execve \
                    setpriv --reuid 4242 --regid 4242 --clear-groups";
        fetcher_under(user, &enroll_arguments(&server.url, &ca)).succeeds();
        assert!(!shell("cat /run/trace").contains("--network-process"));
        shell("chown -R 0:0 /run/host");
        fetcher_under(&user.replace("4242", "0"), "fetch").succeeds();
        assert!(shell("cat /run/trace").contains("--network-process"));
    });
}

#[test]
fn redirects_never_lead_from_https_to_http() {
    sandboxed(|_| {
        let (ca, plain) = offering(Server::http());
        let (front, secure) = (Server::http(), Server::https());
        let ca_file = format!("--ca-file {TLS_ROOT}");
        front.redirect(&secure.url);
        secure.redirect(&plain.url);
        enroll(&secure.url, &ca, &ca_file).exits(1, "from https to http");
        assert!(plain.take_requests().is_empty());
        enroll(&front.url, &ca, &ca_file).exits(1, "from https to http");

        secure.serve(&ca.edition(10).bundle);
        enroll(&front.url, &ca, &ca_file).succeeds();
    });
}

#[test]
fn the_configured_proxy_is_used_and_the_name_still_checked() {
    sandboxed(|_| {
        let (ca, server) = offering(Server::https());
        let proxy = Server::proxy(&server);
        let options = format!(
            "--ca-file {TLS_ROOT} --proxy http://al:hunter2@{}",
            proxy.address()
        );
        enroll("https://other.test", &ca, &options).exits(1, "TLS failed");
        enroll("https://ca.test", &ca, &options).succeeds();
        proxy.take_requests();
        fetcher_under("NO_PROXY=*", "fetch").succeeds();
        let request = &proxy.take_requests()[0];
        assert!(request.starts_with("CONNECT ca.test:443 "), "{request}");
        assert!(request.contains("Basic YWw6aHVudGVyMg=="), "{request}");
        assert_eq!(shell(&format!("stat -c %a {CONFIG}")), "600\n");

        // Nothing listens on this port of the sandbox's own network.
        let dead = fetcher("enroll --proxy http://al:hunter2@127.0.0.1:9").exits(1, "proxy");
        let said = dead.stderr();
        assert!(
            said.contains("127.0.0.1:9") && !said.contains("hunter2"),
            "{said}"
        );
    });
}

#[test]
fn a_proxy_in_the_environment_is_ignored() {
    sandboxed(|_| {
        let (_, server) = enrolled_by_http();
        let proxy = Server::proxy(&server);
        let variables = ["ALL_PROXY", "HTTP_PROXY", "http_proxy", "https_proxy"];
        let variables = variables.map(|name| format!("{name}={}", proxy.url));
        fetcher_under(&variables.join(" "), "fetch").succeeds();
        assert!(proxy.take_requests().is_empty());

        fetcher(&format!("enroll --proxy {}", proxy.url)).succeeds();
        assert_eq!(proxy.take_requests().len(), 1);
    });
}

#[test]
fn credentials_reach_the_source_and_nothing_else() {
    sandboxed(|log| {
        let (ca, server) = offering(Server::http());
        let url = format!("http://%61l:hunter2@{}/ca/?key=hunter2", server.address());
        let mut runs = vec![enroll(&url, &ca, "").succeeds()];
        let request = &server.take_requests()[0];
        assert!(
            request.starts_with("GET /ca/ssh/bundle?key=hunter2 "),
            "{request}"
        );
        assert!(request.contains("Basic YWw6aHVudGVyMg=="), "{request}");
        assert_eq!(shell(&format!("stat -c %a {CONFIG}")), "600\n");

        let (_, elsewhere) = offering(Server::http());
        server.redirect(&elsewhere.url);
        runs.push(fetcher("fetch --json").succeeds());
        assert!(!elsewhere.take_requests()[0].contains("Basic"));

        server.send(response("401 No", &[], b""));
        runs.push(fetcher("fetch").exits(1, "401"));
        runs.push(fetcher("status").succeeds());
        runs.push(fetcher("status --json").succeeds());
        runs.push(fetcher("enroll http://al:hunter2@host:port").exits(2, "host and port"));
        runs.push(fetcher("enroll --proxy al:hunter2@host").exits(2, "must start with"));
        let config = fs::read_to_string(CONFIG).unwrap();
        fs::write(CONFIG, config.replace("hunter2\"", "hunter2")).unwrap();
        runs.push(fetcher("fetch").exits(1, "line 2"));

        let printed: String = runs
            .iter()
            .map(|run| run.stdout() + &run.stderr())
            .collect();
        for text in [
            printed,
            log.take().concat(),
            fs::read_to_string(RECORD).unwrap(),
        ] {
            assert!(
                text.contains(server.address()) && !text.contains("hunter2"),
                "{text}"
            );
        }
    });
}
