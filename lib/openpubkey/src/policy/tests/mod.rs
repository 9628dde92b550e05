#![allow(clippy::unwrap_used)]

mod adding;
mod files;
mod matching;

use std::{
    fs::{self, Permissions},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{Decision, Policy};

const ISSUER: &str = "https://id.test";

/// A configuration directory with one provider. It serves as the caller's home too.
struct Site(TempDir);

impl Site {
    fn new() -> Self {
        let site = Self(TempDir::new().unwrap());
        site.chmod("", 0o700);
        site.write("providers", format!("{ISSUER} client 24h\n"));
        site
    }

    fn dir(&self) -> &Path {
        self.0.path()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.dir().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        self.chmod(
            name,
            if name.starts_with(".opk") {
                0o600
            } else {
                0o640
            },
        );
    }

    fn chmod(&self, name: &str, mode: u32) {
        fs::set_permissions(self.path(name), Permissions::from_mode(mode)).unwrap();
    }

    fn load_error(&self) -> String {
        Policy::load(self.dir()).err().unwrap().to_string()
    }

    /// The full trace, after checking that a login would get the same answer.
    fn ask(&self, account: &str, claims: &Value) -> Decision {
        let (policy, claims) = (
            Policy::load(self.dir()).unwrap(),
            claims.as_object().unwrap(),
        );
        let decided = policy.decide(account, Some(self.dir()), ISSUER, claims);
        let explained = policy.explain(account, Some(self.dir()), ISSUER, claims);
        assert_eq!(
            (decided.allowed, &decided.reason),
            (explained.allowed, &explained.reason)
        );
        explained
    }

    #[track_caller]
    fn refuses(&self, account: &str, claims: &Value, reason: &str) {
        let decision = self.ask(account, claims);
        assert!(!decision.allowed);
        assert_says(&decision.reason, reason);
    }
}

fn alice() -> Value {
    json!({"email": "alice@example.com", "sub": "S1"})
}

#[track_caller]
fn assert_says(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in {text:?}");
}
