//! A running portal, and a client for it.

#[allow(dead_code, reason = "shared with sshca-cli's tests")]
#[path = "../../../sshca-cli/tests/cli/ledger/mod.rs"]
pub(crate) mod ledger;

use std::{
    fs::{self, File},
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Child, Command, ExitStatus, Output, Stdio},
    sync::OnceLock,
    thread,
    time::{Duration, Instant},
};

use ledger::Ledger;
use serde_json::Value;
use tempfile::TempDir;
use ureq::http::{HeaderMap, Request};

pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

/// A scratch CA in `ca/`, with room beside it for other files.
pub(crate) struct Site {
    scratch: TempDir,
    /// The URL of its ledger, if that is in PostgreSQL.
    pub(crate) database: Option<String>,
    pub(crate) ledger: Ledger,
    /// How far its programs' clock is off, in libfaketime's notation, such as `+61m`.
    pub(crate) clock: Option<&'static str>,
}

/// A portal on a free port of loopback. It is also its [`Site`].
pub(crate) struct Portal {
    /// Such as `http://127.0.0.1:41234`.
    pub(crate) url: String,
    site: Site,
    child: Child,
}

/// A request in the making. Redirects are not followed, and no cookie is kept.
pub(crate) struct Call {
    request: ureq::http::request::Builder,
    body: Vec<u8>,
}

#[derive(Debug)]
pub(crate) struct Answer {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Vec<u8>,
}

impl Site {
    pub(crate) fn new() -> Self {
        let site = Self::without_ca();
        site.cli(&["init"]);
        site
    }

    pub(crate) fn without_ca() -> Self {
        let mut site = Self::on(None);
        site.ledger = Ledger::new(&site.dir());
        site.database = site.ledger.url();
        site
    }

    /// With no CA as yet, for a test that has a server of its own.
    pub(crate) fn on(database: Option<String>) -> Self {
        let scratch = TempDir::new().unwrap();
        Self {
            ledger: Ledger::in_directory(&scratch.path().join("ca")),
            scratch,
            database,
            clock: None,
        }
    }

    /// The CA's directory.
    pub(crate) fn dir(&self) -> PathBuf {
        self.path("ca")
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    pub(crate) fn configure(&self, config: &str) {
        let path = self.dir().join("portal.toml");
        sshca_system::files::write_atomic(&path, config.as_bytes(), 0o600).unwrap();
    }

    /// Runs sshca-cli on the CA, in the scratch directory. It must succeed; this is its output.
    pub(crate) fn cli(&self, args: &[&str]) -> String {
        let output = self.try_cli(args);
        let messages = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "sshca-cli {args:?}: {messages}");
        String::from_utf8(output.stdout).unwrap()
    }

    pub(crate) fn cli_json(&self, args: &[&str]) -> Value {
        serde_json::from_str(&self.cli(&[&["--json"], args].concat())).unwrap()
    }

    #[track_caller]
    pub(crate) fn assert_cli_refuses(&self, args: &[&str], reason: &str) {
        let output = self.try_cli(args);
        let said = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{said}");
        assert!(said.contains(reason), "{said}");
    }

    pub(crate) fn try_cli(&self, args: &[&str]) -> Output {
        self.command(cli_program()).args(args).output().unwrap()
    }

    /// `sshca-portal`, for this CA.
    pub(crate) fn portal_command(&self) -> Command {
        self.command(Path::new(env!("CARGO_BIN_EXE_sshca-portal")))
    }

    /// Makes the Ed25519 key `name` and `name.pub`, with no comment, and returns the public line.
    pub(crate) fn new_key(&self, name: &str) -> String {
        let mut keygen = Command::new("ssh-keygen");
        keygen.args(["-q", "-t", "ed25519", "-N", "", "-C", "", "-f"]);
        assert!(keygen.arg(self.path(name)).status().unwrap().success());
        let line = fs::read_to_string(self.path(&format!("{name}.pub"))).unwrap();
        line.trim().to_owned()
    }

    /// Starts a portal. Without `--listen` in `args`, it takes a free port.
    pub(crate) fn serve(self, args: &[&str]) -> Portal {
        let (child, url) = self.spawn(args);
        Portal {
            url,
            site: self,
            child,
        }
    }

    /// All that portals have logged here: one JSON object a line.
    pub(crate) fn log(&self) -> String {
        fs::read_to_string(self.path("portal.log")).unwrap()
    }

    pub(crate) fn wait_for_log(&self, text: &str) {
        wait_until(&format!("{text:?} is logged"), || self.log().contains(text));
    }

    /// Under caps on memory and processor time, which only a runaway would reach.
    fn command(&self, program: &Path) -> Command {
        let mut command = Command::new("/usr/bin/prlimit");
        command
            .args(["--data=671088640", "--cpu=300"])
            .arg(program)
            .current_dir(self.scratch.path())
            .env("SSHCA_DIR", self.dir())
            .env_remove("SSHCA_DATABASE")
            .envs(self.database.iter().map(|url| ("SSHCA_DATABASE", url)))
            .stdin(Stdio::null());
        if let Some(clock) = self.clock {
            command.envs([
                ("LD_PRELOAD", "/usr/$LIB/faketime/libfaketime.so.1"),
                ("FAKETIME", clock),
                ("FAKETIME_DONT_FAKE_MONOTONIC", "1"),
                ("NO_FAKE_STAT", "1"),
            ]);
        }
        command
    }

    fn spawn(&self, args: &[&str]) -> (Child, String) {
        let mut log = File::options();
        let log = log.create(true).append(true).open(self.path("portal.log"));
        let mut command = self.portal_command();
        if !args.contains(&"--listen") {
            command.args(["--listen", "127.0.0.1:0"]);
        }
        let command = command.args(args).stdout(Stdio::piped());
        let mut child = command.stderr(log.unwrap()).spawn().unwrap();
        let mut line = String::new();
        let mut output = BufReader::new(child.stdout.take().unwrap());
        output.read_line(&mut line).unwrap();
        let url = line.trim().strip_prefix("Listening on ");
        let url = url.unwrap_or_else(|| panic!("the portal did not start: {}", self.log()));
        (child, url.to_owned())
    }
}

impl Portal {
    /// A new CA, served with `config` as its portal.toml.
    pub(crate) fn start(config: &str) -> Self {
        let site = Site::new();
        site.configure(config);
        site.serve(&[])
    }

    /// Kills the portal and starts it again on the same port.
    pub(crate) fn restart(&mut self) {
        self.kill();
        (self.child, self.url) = self.site.spawn(&["--listen", self.address()]);
    }

    /// Such as `127.0.0.1:41234`.
    pub(crate) fn address(&self) -> &str {
        self.url.split_once("://").unwrap().1
    }

    pub(crate) fn get(&self, path: &str) -> Call {
        self.call("GET", path)
    }

    pub(crate) fn post(&self, path: &str) -> Call {
        self.call("POST", path)
    }

    pub(crate) fn call(&self, method: &str, path: &str) -> Call {
        Call::new(method, &format!("{}{path}", self.url))
    }

    pub(crate) fn pid(&self) -> u32 {
        self.child.id()
    }

    /// Sends a signal, such as `HUP`.
    pub(crate) fn signal(&self, name: &str) {
        let script = format!("kill -{name} {}", self.pid());
        let status = Command::new("sh").args(["-c", &script]).status();
        assert!(status.unwrap().success());
    }

    pub(crate) fn wait_for_exit(&mut self) -> ExitStatus {
        wait_until("the portal ends", || {
            self.child.try_wait().unwrap().is_some()
        });
        self.child.wait().unwrap()
    }

    fn kill(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl std::ops::Deref for Portal {
    type Target = Site;

    fn deref(&self) -> &Site {
        &self.site
    }
}

impl Drop for Portal {
    fn drop(&mut self) {
        self.kill();
        if thread::panicking() {
            eprintln!("The portal's log:\n{}", self.log());
        }
    }
}

impl Call {
    pub(crate) fn new(method: &str, url: &str) -> Self {
        Self {
            request: Request::builder().method(method).uri(url),
            body: Vec::new(),
        }
    }

    pub(crate) fn header(mut self, name: &str, value: &str) -> Self {
        self.request = self.request.header(name, value);
        self
    }

    pub(crate) fn bearer(self, token: &str) -> Self {
        self.header("authorization", &format!("Bearer {token}"))
    }

    pub(crate) fn body(mut self, content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        self.body = body.into();
        self.header("content-type", content_type)
    }

    pub(crate) fn json(self, value: &Value) -> Self {
        self.body("application/json", value.to_string())
    }

    pub(crate) fn form(self, fields: &[(&str, &str)]) -> Self {
        let mut form = url::form_urlencoded::Serializer::new(String::new());
        let text = form.extend_pairs(fields).finish();
        self.body("application/x-www-form-urlencoded", text)
    }

    pub(crate) fn send(self) -> Answer {
        self.try_send().unwrap()
    }

    pub(crate) fn try_send(self) -> Result<Answer, ureq::Error> {
        // Unoptimised, filling ureq's two buffers of 128 KiB takes longer than most requests.
        let uri = self
            .request
            .uri_ref()
            .map_or(0, |uri| uri.to_string().len());
        let headers = self.request.headers_ref().into_iter().flatten();
        let buffer = 8192 + uri + headers.map(|(_, value)| value.len()).sum::<usize>();
        let config = ureq::Agent::config_builder()
            .input_buffer_size(buffer)
            .output_buffer_size(buffer)
            .http_status_as_error(false)
            .allow_non_standard_methods(true)
            .max_redirects(0)
            .proxy(None)
            .timeout_global(Some(PATIENCE));
        let agent = config.build().new_agent();
        let is_post = self.request.method_ref().is_some_and(|name| name == "POST");
        let response = match self.body.is_empty() && !is_post {
            true => agent.run(self.request.body(()).unwrap()),
            false => agent.run(self.request.body(self.body).unwrap()),
        };
        let (parts, mut body) = response?.into_parts();
        Ok(Answer {
            status: parts.status.as_u16(),
            headers: parts.headers,
            body: body.read_to_vec()?,
        })
    }
}

impl Answer {
    pub(crate) fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    pub(crate) fn json(&self) -> Value {
        serde_json::from_slice(&self.body)
            .unwrap_or_else(|_| panic!("{} is not JSON: {}", self.status, self.text()))
    }

    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap())
    }

    #[track_caller]
    pub(crate) fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}", self.text());
        self
    }
}

#[track_caller]
pub(crate) fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(20));
    }
}

/// Cargo builds another package's program only when that package is tested too.
pub(crate) fn cli_program() -> &'static Path {
    static PROGRAM: OnceLock<PathBuf> = OnceLock::new();
    PROGRAM.get_or_init(|| {
        let path = Path::new(env!("CARGO_BIN_EXE_sshca-portal")).with_file_name("sshca-cli");
        assert!(path.exists(), "run `cargo build -p sshca-cli` first");
        path
    })
}
