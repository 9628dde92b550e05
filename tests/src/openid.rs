//! A real OpenID provider: npm's oidc-provider, as tests/peers/provider.js sets it up.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use crate::Host;
use crate::programs::checkout;

/// Ends when dropped. Its users are in tests/peers/users.json, with the subjects `id-NAME`.
pub struct OpenIdProvider {
    process: Child,
    pub issuer: String,
}

/// Stands in for a browser: curl with a cookie jar of its own.
pub struct Visitor<'a> {
    host: Option<&'a Host>,
    jar: tempfile::TempPath,
    ca_file: Option<String>,
}

/// Where a visit ended, after every redirect.
#[derive(Debug)]
pub struct Visit {
    pub status: u16,
    pub url: String,
    pub body: String,
}

impl OpenIdProvider {
    pub const CLIENT_ID: &str = "sshca";
    pub const CLIENT_SECRET: &str = "a secret: 100% +/=";
    /// A public client, with no secret.
    pub const CLI_CLIENT_ID: &str = "sshca-cli";
    /// A public client with opkssh's redirect URIs.
    pub const OPK_CLIENT_ID: &str = "sshca-opk";

    /// Starts it on this machine's loopback. provider.js lists the options.
    pub fn start(options: &Value) -> Self {
        Self::run(Command::new("node"), &installed(), options)
    }

    /// Starts it on the loopback of a throwaway host.
    pub fn start_in(host: &Host, options: &Value) -> Self {
        // Only what the provider needs: the other peers are large.
        let needed =
            "--exclude=node_modules/@nushell node_modules package.json provider.js users.json";
        host.copy_in(&installed(), needed, "/root/peers");
        let mut node = host.enter("root");
        node.arg("node");
        Self::run(node, Path::new("/root/peers"), options)
    }

    /// The `[[provider]]` of portal.toml, for a file that holds [`Self::CLIENT_SECRET`].
    pub fn portal_config(&self, name: &str, secret_file: &Path) -> String {
        format!(
            "[[provider]]\nname = {name:?}\nissuer = {:?}\nclient-id = {:?}\n\
             client-secret-file = {secret_file:?}\ncli-client-id = {:?}\n",
            self.issuer,
            Self::CLIENT_ID,
            Self::CLI_CLIENT_ID,
        )
    }

    fn run(mut node: Command, peers: &Path, options: &Value) -> Self {
        node.arg(peers.join("provider.js")).arg(options.to_string());
        let started = node.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut process = started.expect("run node, which `make setup` installs");
        let mut issuer = String::new();
        BufReader::new(process.stdout.as_mut().expect("a pipe"))
            .read_line(&mut issuer)
            .expect("read from the provider");
        let issuer = issuer.trim().to_owned();
        let provider = Self { process, issuer };
        assert!(!provider.issuer.is_empty(), "the provider did not start");
        provider
    }
}

impl Drop for OpenIdProvider {
    fn drop(&mut self) {
        // Waiting closes its standard input, which is its signal to end.
        let _ = self.process.wait();
    }
}

impl<'a> Visitor<'a> {
    /// One on this machine, or inside `host`. `ca_file` replaces the system's trust store.
    pub fn new(host: Option<&'a Host>, ca_file: Option<&str>) -> Self {
        let jar = tempfile::NamedTempFile::new_in("/dev/shm").expect("a cookie jar");
        Self {
            host,
            jar: jar.into_temp_path(),
            ca_file: ca_file.map(str::to_owned),
        }
    }

    /// Follows `url` to the provider's form, and goes wherever signing in as `user` leads.
    #[track_caller]
    pub fn sign_in(&self, url: &str, user: &str) -> Visit {
        let form = self.visit(url, &[]);
        assert!(form.url.contains("/interaction/"), "no form: {form:?}");
        self.visit(&form.url, &[("login", user)])
    }

    /// A GET, or a POST if there are `fields`.
    #[track_caller]
    pub fn visit(&self, url: &str, fields: &[(&str, &str)]) -> Visit {
        let mut curl = self
            .host
            .map_or_else(|| Command::new("env"), |host| host.enter("root"));
        curl.args(["curl", "-q", "-sSL", "--noproxy", "*", "--max-time", "90"]);
        curl.args(["--write-out", "\n%{http_code} %{url_effective}"]);
        curl.arg("-b").arg(&self.jar).arg("-c").arg(&self.jar);
        curl.args(self.ca_file.iter().flat_map(|file| ["--cacert", file]));
        for (name, value) in fields {
            curl.arg("--data-urlencode").arg(format!("{name}={value}"));
        }
        let output = curl.arg(url).output().expect("run curl");
        assert!(output.status.success(), "{output:?}");
        let text = String::from_utf8_lossy(&output.stdout);
        let (body, last_line) = text.rsplit_once('\n').expect("curl's last line");
        let (status, url) = last_line.split_once(' ').expect("a status and a URL");
        Visit {
            status: status.parse().expect("a status"),
            url: url.to_owned(),
            body: body.to_owned(),
        }
    }
}

fn installed() -> PathBuf {
    let peers = checkout().join("tests/peers");
    assert!(
        peers.join("node_modules/oidc-provider").exists(),
        "the OpenID provider is not installed. Run `make peers`."
    );
    peers
}
