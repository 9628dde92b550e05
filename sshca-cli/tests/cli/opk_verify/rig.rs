//! A mock provider on loopback, and a policy that lets its alice in.

use std::{
    fs::{self, Permissions},
    io::{BufRead, BufReader, Write},
    net::{TcpListener, TcpStream},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    process::{Command, Output},
    sync::{Arc, Mutex, MutexGuard},
    thread,
};

use serde_json::{Value, json};
use sshca_formats::Certificate;
use tempfile::TempDir;

use super::mint::{Draft, Key};

pub(crate) struct Rig {
    pub(crate) issuer: String,
    pub(crate) provider: Key,
    pub(crate) client: Key,
    served: Arc<Mutex<Served>>,
    scratch: TempDir,
}

pub(crate) struct Served {
    pub(crate) keys: Vec<Value>,
    pub(crate) userinfo: Value,
    /// None hangs up without an answer.
    pub(crate) status: Option<u16>,
    pub(crate) fetches: usize,
}

impl Rig {
    pub(crate) fn new() -> Self {
        Self::with_algorithms("EdDSA", "EdDSA")
    }

    pub(crate) fn with_algorithms(provider: &str, client: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let issuer = format!("http://{}", listener.local_addr().unwrap());
        let (provider, client) = (Key::new(provider), Key::new(client));
        let keys = vec![provider.jwk.clone()];
        let served = Arc::new(Mutex::new(Served {
            keys,
            userinfo: json!({}),
            status: Some(200),
            fetches: 0,
        }));
        let (state, url) = (Arc::clone(&served), issuer.clone());
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                state.lock().unwrap().answer(stream, &url);
            }
        });
        let scratch = TempDir::new().unwrap();
        let rig = Self {
            issuer,
            provider,
            client,
            served,
            scratch,
        };
        for dir in ["opk", "cache"] {
            fs::create_dir(rig.path(dir)).unwrap();
            chmod(&rig.path(dir), 0o750);
        }
        rig.expire("24h");
        rig.allow("alice@example.com");
        rig
    }

    pub(crate) fn served(&self) -> MutexGuard<'_, Served> {
        self.served.lock().unwrap()
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    pub(crate) fn configure(&self, name: &str, text: &str) {
        let path = self.path("opk").join(name);
        fs::write(&path, text).unwrap();
        chmod(&path, 0o640);
    }

    pub(crate) fn expire(&self, policy: &str) {
        self.configure("providers", &format!("{} client {policy}\n", self.issuer));
    }

    pub(crate) fn allow(&self, identity: &str) {
        self.configure("auth_id", &format!("nobody {identity} {}\n", self.issuer));
    }

    pub(crate) fn draft(&self) -> Draft<'_> {
        Draft::new(&self.issuer, &self.provider, &self.client)
    }

    /// With an empty environment, as under sshd, and a cap on memory. The extra argument must not
    /// count as an option.
    pub(crate) fn run(&self, key_line: &str) -> Output {
        let (key_type, key) = key_line.split_once(' ').unwrap();
        Command::new("/usr/bin/prlimit")
            .args(["--data=671088640", env!("CARGO_BIN_EXE_sshca-cli")])
            .env_clear()
            .current_dir(self.scratch.path())
            .args([
                "opk",
                "verify",
                "--config-dir",
                "opk",
                "--cache-dir",
                "cache",
            ])
            .args(["--host-config", "host.toml"])
            .args(["nobody", key, key_type, "--config-dir=/nonexistent"])
            .output()
            .unwrap()
    }

    /// The line for sshd, or the reason for the refusal.
    #[track_caller]
    pub(crate) fn verdict(&self, certificate: &Certificate) -> Result<String, String> {
        let output = self.run(&certificate.to_string());
        let [out, err] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        assert!(!err.contains("eyJ"), "a token was printed: {err}");
        if output.status.success() {
            return Ok(out);
        }
        assert_eq!((output.status.code(), out.as_str()), (Some(1), ""), "{err}");
        Err(err)
    }

    #[track_caller]
    pub(crate) fn accepts(&self, token: &str) {
        let key = sshca_formats::Signer::public_key(&self.client.ssh);
        let line = format!("cert-authority,principals=\"opkssh-wildcard\" {key}\n");
        assert_eq!(
            self.verdict(&self.client.certify(&self.client.terms(token))),
            Ok(line)
        );
    }

    #[track_caller]
    pub(crate) fn refuses(&self, token: &str, reason: &str) {
        self.refuses_certificate(&self.client.certify(&self.client.terms(token)), reason);
    }

    #[track_caller]
    pub(crate) fn refuses_certificate(&self, certificate: &Certificate, reason: &str) {
        let said = self.verdict(certificate).unwrap_err();
        assert!(said.contains(reason), "wanted {reason:?} in {said:?}");
    }
}

impl Served {
    fn answer(&mut self, mut stream: TcpStream, issuer: &str) {
        let lines = BufReader::new(&stream).lines().map_while(Result::ok);
        let head: String = lines.take_while(|line| !line.is_empty()).collect();
        let body = match head.split(' ').nth(1) {
            Some("/keys") => json!({"keys": self.keys}),
            Some("/userinfo") if head.contains("Bearer access") => self.userinfo.clone(),
            Some("/userinfo") => Value::Null,
            _ => {
                self.fetches += 1;
                let [keys, userinfo] = ["keys", "userinfo"].map(|path| format!("{issuer}/{path}"));
                json!({"issuer": issuer, "jwks_uri": keys, "userinfo_endpoint": userinfo})
            }
        };
        if let Some(status) = self.status {
            let _ = write!(
                stream,
                "HTTP/1.1 {status} X\r\nconnection: close\r\n\r\n{body}"
            );
        }
    }
}

pub(crate) fn chmod(path: &Path, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}
