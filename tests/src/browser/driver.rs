//! WebDriver's wire protocol, spoken to a chromedriver inside a throwaway host.

use serde_json::{Value, json};

use crate::host::on_network_of;
use crate::{Host, PATIENCE, wait_until};

pub(super) struct Session {
    host_pid: u32,
    url: String,
}

impl Session {
    pub(super) fn start(host: &Host) -> Session {
        let found = host.run("command -v chromium && command -v chromedriver >/dev/null");
        assert!(
            found.is_success(),
            "chromium or chromedriver is missing; `make setup` installs them"
        );
        let log = host.log().after_now();
        host.spawn("chromedriver --port=0");
        let line = log.wait_for(&["started successfully on port"]);
        let port = line.trim_end().trim_end_matches('.').rsplit(' ').next();
        let mut session = Session {
            host_pid: host.init_pid,
            url: format!("http://127.0.0.1:{}", port.expect("a port")),
        };
        wait_until("chromedriver answers", || {
            session.try_send("/status", None).is_ok()
        });
        let options = json!({
            "binary": found.text(),
            // Everything in a throwaway host runs as root, for whom Chromium has no sandbox.
            "args": [
                "--headless", "--no-sandbox", "--disable-gpu", "--disable-quic", "--no-first-run",
                "--disable-background-networking", "--disable-component-update", "--disable-sync",
                "--hide-scrollbars",
            ],
            "prefs": {"download.default_directory": super::DOWNLOADS},
        });
        let wanted =
            json!({"goog:chromeOptions": options, "goog:loggingPrefs": {"browser": "ALL"}});
        let made = session.post("/session", json!({"capabilities": {"alwaysMatch": wanted}}));
        let id = made["sessionId"].as_str().expect("a session id");
        session.url = format!("{}/session/{id}", session.url);
        session
    }

    #[track_caller]
    pub(super) fn get(&self, path: &str) -> Value {
        self.send(path, None)
    }

    #[track_caller]
    pub(super) fn post(&self, path: &str, body: Value) -> Value {
        self.send(path, Some(body))
    }

    /// A command of Chromium's own DevTools protocol.
    #[track_caller]
    pub(super) fn devtools(&self, command: &str, parameters: Value) -> Value {
        let body = json!({"cmd": command, "params": parameters});
        self.post("/goog/cdp/execute", body)
    }

    pub(super) fn try_send(&self, path: &str, body: Option<Value>) -> Result<Value, String> {
        let url = format!("{}{path}", self.url);
        let ask = || exchange(&url, body.as_ref()).map_err(|error| error.to_string());
        let (succeeded, text) = on_network_of(self.host_pid, ask)?;
        let mut answer: Value = serde_json::from_str(&text).map_err(|_| text)?;
        if succeeded {
            Ok(answer["value"].take())
        } else {
            Err(answer["value"]["message"].to_string())
        }
    }

    #[track_caller]
    fn send(&self, path: &str, body: Option<Value>) -> Value {
        match self.try_send(path, body) {
            Ok(value) => value,
            Err(problem) => panic!("WebDriver refused {path}: {problem}"),
        }
    }
}

fn exchange(url: &str, body: Option<&Value>) -> Result<(bool, String), ureq::Error> {
    let agent: ureq::Agent = ureq::Agent::config_builder()
        .proxy(None)
        .http_status_as_error(false)
        .timeout_global(Some(PATIENCE))
        .build()
        .into();
    let mut response = match body {
        Some(body) => agent.post(url).send(body.to_string())?,
        None => agent.get(url).call()?,
    };
    let text = response.body_mut().read_to_string()?;
    Ok((response.status().is_success(), text))
}
