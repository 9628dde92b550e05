//! What surrounds every request: limits, headers, logs and metrics.

use std::{
    fs,
    io::{Read, Write},
    net::TcpStream,
    time::Instant,
};

use serde_json::Value;

use crate::support::{PATIENCE, Portal, wait_until};

const POST: &str = "POST /ssh/sign HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n";

fn open(portal: &Portal, start: &str) -> TcpStream {
    let mut stream = TcpStream::connect(portal.address()).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    // The portal may have closed it already, which reading will show.
    let _ = stream.write_all(start.as_bytes());
    stream
}

/// All that comes until the portal closes the connection.
fn rest(mut stream: TcpStream) -> String {
    let mut answer = Vec::new();
    if let Err(error) = stream.read_to_end(&mut answer) {
        assert_eq!(error.kind(), std::io::ErrorKind::ConnectionReset);
    }
    String::from_utf8(answer).unwrap()
}

#[test]
fn a_body_has_a_limit_however_it_is_sent() {
    let portal = Portal::start("[limits]\nbody-bytes = 4");
    let status = |end: &str| rest(open(&portal, &format!("{POST}{end}")))[9..12].to_owned();
    let chunked = "Transfer-Encoding: chunked\r\n\r\n3\r\nabc\r\n";
    assert_eq!(status("Content-Length: 4\r\n\r\nabcd"), "401");
    assert_eq!(status("Content-Length: 5\r\n\r\n"), "413");
    assert_eq!(status(&format!("{chunked}1\r\nd\r\n0\r\n\r\n")), "401");
    assert_eq!(status(&format!("{chunked}2\r\nde\r\n0\r\n\r\n")), "413");
}

#[test]
fn a_request_passes_at_the_default_sizes_and_not_past_them() {
    let portal = Portal::start("");
    let status = |end: &str| rest(open(&portal, &format!("{POST}{end}")))[9..12].to_owned();
    let head = |bytes: usize| {
        let filling = bytes - POST.len() - "Long: \r\n\r\n".len();
        status(&format!("Long: {}\r\n\r\n", "x".repeat(filling)))
    };
    assert_eq!([65_536, 65_537].map(head), ["401", "431"]);
    let fields = |count: usize| status(&("More: x\r\n".repeat(count - 2) + "\r\n"));
    assert_eq!([100, 101].map(fields), ["401", "431"]);
    let announce = |bytes: u64| format!("Content-Length: {bytes}\r\n\r\n");
    assert_eq!(status(&(announce(131_072) + &"x".repeat(131_072))), "401");
    for bytes in [131_073, 1 << 40] {
        assert_eq!(status(&announce(bytes)), "413");
    }
}

/// An allowance refills meanwhile, so a slow run may get more.
#[test]
fn a_minutes_worth_may_come_at_once_and_no_more() {
    let portal = Portal::start("[limits]\nrequests-per-minute = 150\npolls-per-minute = 60");
    let other = Portal::start("");
    for (portal, path, allowed, status, what) in [
        (&portal, "/ssh/ca", 60, 200, "too many requests"),
        (&portal, "/absent", 150, 404, "too many requests"),
        (&other, "/ssh/mycerts", 100, 401, "failed authentications"),
    ] {
        let (began, mut passed) = (Instant::now(), 0);
        let refusal = loop {
            let answer = portal.get(path).bearer("wrong").send();
            if answer.status != status {
                break answer.expect(429);
            }
            passed += 1;
            let refilled = allowed * (began.elapsed().as_secs() + 1) / 60 + 1;
            assert!(passed <= allowed + refilled && began.elapsed() < PATIENCE);
        };
        assert!(passed >= allowed, "{path}: {passed}");
        assert!(refusal.text().contains(what), "{}", refusal.text());
    }
}

#[test]
fn slow_headers_and_slow_bodies_are_cut_off() {
    let portal = Portal::start("[limits]\nheader-timeout = \"3s\"\nbody-timeout = \"1s\"");
    let (silent, headers) = (open(&portal, ""), open(&portal, POST));
    let body = open(&portal, &format!("{POST}Content-Length: 9\r\n\r\nabc"));
    assert!(rest(body).starts_with("HTTP/1.1 408"));
    assert_eq!(rest(silent) + &rest(headers), "");
}

#[test]
fn connections_are_limited_in_all_and_for_each_client() {
    for limit in ["connections", "connections-per-client"] {
        let portal = Portal::start(&format!("[limits]\n{limit} = 2\nheader-timeout = \"1h\""));
        let ask = || rest(open(&portal, "GET /healthz HTTP/1.0\r\n\r\n"));
        let held = [open(&portal, ""), open(&portal, "")];
        assert_eq!(ask(), "");
        drop(held);
        wait_until("there is room", || ask().contains("200 OK"));
    }
}

#[test]
fn raises_its_open_file_limit() {
    use rustix::process::{Resource, getrlimit, setrlimit};
    let mut limit = getrlimit(Resource::Nofile);
    let maximum = limit.maximum.unwrap();
    limit.current = limit.current.min(Some(maximum - 1));
    setrlimit(Resource::Nofile, limit).unwrap();
    let portal = Portal::start("");
    let limits = fs::read_to_string(format!("/proc/{}/limits", portal.pid())).unwrap();
    let line = limits.lines().find(|line| line.contains("open files"));
    let soft = line.unwrap().split_whitespace().nth(3).unwrap();
    assert_eq!(soft, maximum.to_string());
}

#[test]
fn rates_are_by_client_and_only_a_trusted_proxy_names_the_client() {
    let limits = "[limits]\nrequests-per-minute = 1\npolls-per-minute = 2";
    let portal = Portal::start(&format!("trusted-proxies = [\"127.0.0.0/8\"]\n{limits}"));
    let from = |portal: &Portal, hops: &str, path: &str| {
        portal.get(path).header("x-forwarded-for", hops).send()
    };
    from(&portal, "192.0.2.1", "/absent").expect(404);
    let refused = from(&portal, "192.0.2.9, 192.0.2.1, 127.0.0.2", "/absent").expect(429);
    let wait: u64 = refused.header("retry-after").unwrap().parse().unwrap();
    assert!((1..=60).contains(&wait));
    from(&portal, "2001:db8::1", "/absent").expect(404);
    from(&portal, "2001:db8::2", "/absent").expect(429);
    for status in [200, 200, 429] {
        from(&portal, "192.0.2.1", "/ssh/ca").expect(status);
    }

    let direct = Portal::start(limits);
    from(&direct, "192.0.2.1", "/absent").expect(404);
    from(&direct, "192.0.2.2", "/absent").expect(429);
}

#[test]
fn failed_authentication_is_throttled_without_shutting_out_neighbours() {
    let portal = Portal::start("[limits]\nfailed-authentications-per-minute = 1");
    let [proven, unseen] =
        ["--user=alice", "--user=bob"].map(|user| portal.cli(&["api-token", "create", user]));
    let list = |token: &str| portal.get("/ssh/mycerts").bearer(token.trim()).send();
    list(&proven).expect(200);
    portal.get("/ssh/mycerts").send().expect(401);
    list("wrong").expect(401);
    let refused = list("wrong").expect(429);
    assert!(refused.text().contains("failed authentications"));
    list(&unseen).expect(429);
    list(&proven).expect(200);
    portal.get("/ssh/bundle").send().expect(200);
    let as_host = portal.post("/pam/userinfo").bearer("wrong");
    as_host.send().expect(401);
}

#[test]
fn loopback_answers_only_to_its_own_names() {
    let portal = Portal::start("url = \"https://ssh.example.com\"");
    let ask = |host: &str, path: &str| portal.get(path).header("host", host).send();
    for host in ["localhost:2222", "[::1]:80", "SSH.example.com"] {
        ask(host, "/ssh/mycerts").expect(401);
    }
    for host in ["other.example", "127.0.0.1.other.example"] {
        assert!(ask(host, "/ssh/mycerts").expect(421).text().contains("url"));
        ask(host, "/ssh/ca").expect(200);
    }
}

#[test]
fn every_answer_has_the_security_headers() {
    let portal = Portal::start("");
    for (method, path, status) in [
        ("GET", "/ssh/mycerts", 401),
        ("GET", "/absent", 404),
        ("DELETE", "/ssh/ca", 405),
    ] {
        let answer = portal.call(method, path).send().expect(status);
        assert!(answer.json()["error"].is_string());
        let policy = answer.header("content-security-policy").unwrap();
        assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"));
        assert_eq!(answer.header("cache-control"), Some("no-store"));
        assert_eq!(answer.header("x-content-type-options"), Some("nosniff"));
        assert_eq!(answer.header("strict-transport-security"), None);
    }
}

#[test]
fn logs_and_metrics_hold_nothing_that_a_client_chose() {
    let portal = Portal::start("");
    let call = portal.get("/ssh/mycerts?code=hunter2").bearer("hunter2");
    call.header("cookie", "a=hunter2").send().expect(401);
    portal.get("/hunter2").send().expect(404);
    let metrics = || portal.get("/metrics").send().expect(200).text();
    wait_until("housekeeping has run", || {
        metrics().contains("{event=\"housekeeping\",outcome=\"done\"}")
    });
    let (metrics, log) = (metrics(), portal.log());
    for line in [
        "requests_total{method=\"GET\",route=\"/ssh/mycerts\",status=\"401\"} 1",
        "requests_total{method=\"GET\",route=\"other\",status=\"404\"} 1",
        "healthy 1",
    ] {
        assert!(
            metrics.contains(&format!("sshca_portal_{line}\n")),
            "{metrics}"
        );
    }
    let parse = |line| serde_json::from_str(line).unwrap();
    let lines: Vec<Value> = log.lines().map(parse).collect();
    let request = lines.iter().find(|line| line["status"] == 401).unwrap();
    assert_eq!(request["route"], "/ssh/mycerts");
    assert_eq!(request["client"], "127.0.0.1");
    assert!(!log.contains("hunter2") && !metrics.contains("hunter2"));
}

/// A portal that was told to stop while it waited for a body of two bytes.
fn stopping_within(limit: &str) -> (Portal, TcpStream) {
    let config = format!("[limits]\nshutdown-timeout = '{limit}'\nbody-timeout = '1h'");
    let portal = Portal::start(&config);
    let start = format!("{POST}Content-Length: 2\r\nExpect: 100-continue\r\n\r\n");
    let mut stream = open(&portal, &start);
    let mut go_on = *b"HTTP/1.1 100 Continue\r\n\r\n";
    stream.read_exact(&mut go_on).unwrap();
    portal.signal("TERM");
    portal.wait_for_log("stopping");
    (portal, stream)
}

#[test]
fn stopping_cuts_off_a_request_that_does_not_finish() {
    let (mut portal, stream) = stopping_within("1s");
    assert_eq!(rest(stream), "");
    assert!(portal.wait_for_exit().success());
}

#[test]
fn stopping_lets_a_request_finish() {
    let (mut portal, mut stream) = stopping_within("1h");
    stream.write_all(b"{}").unwrap();
    assert!(rest(stream).starts_with("HTTP/1.1 401"));
    assert!(portal.wait_for_exit().success());
}
