//! Key files as people bring them, made by ssh-keygen, puttygen and openssl.

mod forms;
mod properties;
mod refusals;

use std::fs;
use std::process::{Command, Stdio};

use sshca_formats::keyfile::{self, KeyFile};
use tempfile::TempDir;

const COMMENT: &str = "alice on her laptop";

/// A scratch folder in which the real tools run.
struct Tools(TempDir);

impl Tools {
    fn new() -> Self {
        Self(TempDir::new().expect("a temporary folder"))
    }

    /// A folder with `key` and `key.pub`, made by `ssh-keygen -t KIND`.
    fn with_key(kind: &str) -> Self {
        let tools = Self::new();
        tools.run(&format!(
            "ssh-keygen -q -t {kind} -N '' -C '{COMMENT}' -f key"
        ));
        tools
    }

    fn run(&self, script: &str) -> String {
        let output = Command::new("sh")
            .args(["-ec", script])
            .current_dir(self.0.path())
            .stdin(Stdio::null())
            .output()
            .expect("sh runs");
        let messages = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "`{script}` failed: {messages}");
        String::from_utf8(output.stdout).expect("the output is text")
    }

    fn line(&self) -> String {
        self.run("cat key.pub")
    }

    /// The key's type and base64, without the comment.
    fn bare_key(&self) -> String {
        self.run("cut -d' ' -f1,2 key.pub").trim().into()
    }

    fn certificate(&self) -> String {
        self.run("ssh-keygen -q -s key -I alice -n alice -z 7 key.pub; cat key-cert.pub")
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).expect("the file is written");
    }
}

#[track_caller]
fn read(file: impl AsRef<[u8]>) -> KeyFile {
    let shown = String::from_utf8_lossy(file.as_ref());
    keyfile::read_public_key(file.as_ref()).unwrap_or_else(|error| panic!("{error}: {shown:?}"))
}

fn utf16(text: &str, byte_order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(byte_order).collect()
}

/// Breaks a line every `width` characters, as a terminal does.
fn fold(line: &str, width: usize) -> String {
    let characters: Vec<char> = line.trim_end().chars().collect();
    let lines: Vec<String> = characters.chunks(width).map(String::from_iter).collect();
    lines.join("\n")
}

/// Whether `shown` repeats any stretch of the base64 in `secret`.
fn leaks(shown: &str, secret: &str) -> bool {
    let encoded = secret.lines().filter(|line| !line.contains([' ', '-']));
    encoded
        .flat_map(|line| line.as_bytes().windows(8))
        .any(|stretch| shown.contains(&*String::from_utf8_lossy(stretch)))
}
