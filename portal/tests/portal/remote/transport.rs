//! The client, against stand-ins on loopback that answer wrongly.

use std::{
    io::{BufRead, BufReader, ErrorKind, Read, Write},
    net::TcpListener,
    thread,
};

use serde_json::json;

use super::*;

const TOKEN: (&str, &str) = ("SSHCA_TOKEN", "sshca_api_stand-in");

/// Gives the address of a server that answers one request.
fn answering(head: &str, body: &str) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let length = body.len();
    let answer = format!("HTTP/1.1 {head}\r\ncontent-length: {length}\r\n\r\n{body}");
    thread::spawn(move || {
        let mut stream = BufReader::new(listener.accept().unwrap().0);
        let lines = stream.by_ref().lines().map(Result::unwrap);
        let lengths = lines.take_while(|line| !line.is_empty());
        let length: usize = lengths
            .filter_map(|line| line.strip_prefix("content-length: ")?.parse::<usize>().ok())
            .sum();
        stream.read_exact(&mut vec![0; length]).unwrap();
        stream.get_mut().write_all(answer.as_bytes()).unwrap();
    });
    url
}

#[test]
fn a_certificate_for_another_key_is_not_saved() {
    let portal = Portal::start("");
    portal.new_key("other");
    let order = json!({"requests": [{"public_key": portal.new_key("sent"), "label": "k"}]});
    let call = portal.post("/api/v1/sign").json(&order);
    let answer = call
        .bearer(&api_token(&portal, "--user alice"))
        .send()
        .text();
    let sign = |key| {
        let url = answering("200 OK", &answer);
        run(
            &portal,
            &[TOKEN],
            &format!("sign {key} --user alice --portal {url}"),
        )
    };
    says(&sign("other.pub"), 1, "the certificate is for another key");
    assert!(!portal.path("other-cert.pub").exists());
    succeeds(sign("sent.pub"));
    assert!(portal.path("sent-cert.pub").exists());
}

#[test]
fn the_token_goes_only_to_the_portal() {
    let site = Site::without_ca();
    let elsewhere = TcpListener::bind("127.0.0.1:0").unwrap();
    elsewhere.set_nonblocking(true).unwrap();
    let address = elsewhere.local_addr().unwrap();
    let list = |url: &str, proxy: &str| {
        let variables = [TOKEN, ("HTTPS_PROXY", proxy)];
        run(&site, &variables, &format!("list --all --portal {url}"))
    };
    let other = format!("http://{address}");
    let redirecting = answering(&format!("307 Moved\r\nlocation: {other}/"), "");
    says(&list(&redirecting, ""), 1, "never followed");
    // Plain HTTP would cross a proxy in the clear.
    let direct = answering("200 OK", r#"{"certificates": []}"#);
    succeeds(list(&direct, &other));
    says(&list(&format!("ftp://{address}"), ""), 2, "must be https");
    says(&list(&format!("http://me@{address}"), ""), 2, "no user");

    let secure = format!("https://{address}");
    let proxy = answering("403 Forbidden", "");
    let refused = list(&secure, &proxy.replace("://", "://al:hunter2@"));
    says(&refused, 1, "the proxy refused");
    says(&refused, 1, &proxy.replace("http://", "through the proxy "));
    assert!(!String::from_utf8_lossy(&refused.stderr).contains("hunter2"));
    assert_eq!(
        elsewhere.accept().unwrap_err().kind(),
        ErrorKind::WouldBlock
    );
}
