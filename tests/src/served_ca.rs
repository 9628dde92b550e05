//! The real sshca-portal on a [`Ca`], as programs and hosts meet it.

use serde_json::{Value, json};

use crate::{Ca, Daemon, Host, Key, quote, wait_until};

/// A portal at [`ServedCa::URL`] inside a host.
pub struct ServedCa<'a> {
    host: &'a Host,
    daemon: Option<Daemon<'a>>,
}

impl<'a> ServedCa<'a> {
    /// Where the portal listens by default.
    pub const URL: &'static str = "http://127.0.0.1:8080";

    /// `config` becomes the CA's portal.toml.
    pub fn start(host: &'a Host, ca: &Ca<'_>, config: &str) -> Self {
        host.write(&format!("{}/portal.toml", ca.directory), config);
        let daemon = Some(host.spawn(&format!("sshca-portal --dir {}", ca.directory)));
        Self {
            daemon,
            ..Self::wait_for(host)
        }
    }

    /// For a portal that something else starts, such as systemd.
    pub fn wait_for(host: &'a Host) -> Self {
        wait_until("the portal answers", || {
            let health = host.run(&request("GET /healthz", "", ""));
            health.stdout.contains(" 200 OK")
        });
        Self { host, daemon: None }
    }

    pub fn pid(&self) -> &str {
        self.daemon.as_ref().expect("a portal from `start`").pid()
    }

    pub fn stop(&mut self) {
        self.daemon.take().expect("a portal from `start`").stop();
    }

    /// The status and the JSON that the holder of the API token `bearer` gets.
    #[track_caller]
    pub fn post(&self, bearer: &str, path: &str, body: &Value) -> (u16, Value) {
        self.send(bearer, &format!("POST {path}"), body)
    }

    /// Like [`ServedCa::post`], for a `line` such as `PATCH /path`.
    #[track_caller]
    pub fn send(&self, bearer: &str, line: &str, body: &Value) -> (u16, Value) {
        let header = format!("Authorization: Bearer {bearer}\r\n");
        let script = request(line, &header, &body.to_string());
        let answer = self.host.run(&script).text();
        let (head, body) = answer.split_once("\r\n\r\n").unwrap_or((&answer, "null"));
        let status = head.split(' ').nth(1).and_then(|code| code.parse().ok());
        let body = serde_json::from_str(body).expect("a JSON answer");
        (status.expect("a status"), body)
    }

    /// Like [`ServedCa::post`], for a request that must succeed.
    #[track_caller]
    pub fn call(&self, bearer: &str, path: &str, body: &Value) -> Value {
        let (status, answer) = self.post(bearer, path, body);
        assert_eq!(status, 200, "{path}: {answer}");
        answer
    }

    /// Writes the certificate beside the key, and gives its serial.
    #[track_caller]
    pub fn sign(&self, bearer: &str, key: &Key) -> String {
        let public_key = self.host.read(&format!("{}.pub", key.path));
        let answer = self.call(bearer, "/ssh/sign", &json!({ "public_key": public_key }));
        let text = |name: &str| answer[name].as_str().expect("a string").to_owned();
        let path = format!("{}-cert.pub", key.path);
        self.host.write(&path, text("certificate"));
        text("serial")
    }
}

/// In bash alone, since a clean Debian root has no HTTP client.
fn request(line: &str, headers: &str, body: &str) -> String {
    let text = format!(
        "{line} HTTP/1.0\r\nHost: localhost\r\n{headers}Content-Length: {}\r\n\r\n{body}",
        body.len()
    );
    let text = quote(&text);
    format!("exec 3<>/dev/tcp/127.0.0.1/8080; printf %s {text} >&3; cat <&3")
}
