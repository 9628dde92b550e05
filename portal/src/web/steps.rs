//! The commands that put a new certificate to use.

use sshca_formats::Certificate;

const MAX_KEY_NAME_BYTES: usize = 100;

pub(super) struct Steps {
    pub(super) key_name: String,
    pub(super) install: String,
    pub(super) paste: String,
    pub(super) connect: String,
}

impl Steps {
    /// `file` is the name of the user's key file, if they told us.
    pub(super) fn new(
        certificate: &Certificate,
        owner: &str,
        principals: &[String],
        file: &str,
    ) -> Self {
        let key_name = key_name(certificate, file);
        let target = format!("~/.ssh/{key_name}-cert.pub");
        let own = principals.iter().find(|principal| *principal == owner);
        let account = own.or(principals.first()).map_or(owner, String::as_str);
        Self {
            install: format!("mv ~/Downloads/{key_name}-cert.pub {target}"),
            paste: format!("echo {} > {target}", shell_word(&certificate.to_string())),
            connect: format!("ssh -i ~/.ssh/{key_name} -l {} HOST", shell_word(account)),
            key_name,
        }
    }
}

/// The private key's file name: the given one if it is safe in a shell and a header, else the one
/// that ssh-keygen suggests.
pub(super) fn key_name(certificate: &Certificate, file: &str) -> String {
    let usual = match certificate.key().algorithm() {
        "ssh-ed25519" => "id_ed25519",
        "ssh-rsa" => "id_rsa",
        other if other.starts_with("sk-ssh-ed25519") => "id_ed25519_sk",
        other if other.starts_with("sk-") => "id_ecdsa_sk",
        _ => "id_ecdsa",
    };
    plain_name(file).unwrap_or(usual).to_owned()
}

pub(super) fn plain_name(file: &str) -> Option<&str> {
    let name = file.strip_suffix(".pub").unwrap_or(file);
    let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let plain = name.len() <= MAX_KEY_NAME_BYTES
        && name.starts_with(is_word)
        && name.chars().all(|c| is_word(c) || ".-".contains(c));
    plain.then_some(name)
}

/// One word for sh, bash, zsh and fish. Only fish reads a backslash inside single quotes.
pub(super) fn shell_word(text: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-.@:/".contains(c);
    if !text.is_empty() && text.chars().all(is_plain) {
        return text.to_owned();
    }
    let mut word = String::from("'");
    for c in text.chars() {
        match c {
            '\'' | '\\' => word.extend(['\'', '\\', c, '\'']),
            _ => word.push(c),
        }
    }
    word + "'"
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;

    #[test]
    fn a_shell_reads_each_word_back_unchanged() {
        for text in ["alice", "", "$(id);x", "a'b", r"CORP\'al", "~", "*", "é\"`"] {
            let script = format!("printf '<%s>' {}", shell_word(text));
            let output = Command::new("sh").args(["-c", &script]).output().unwrap();
            assert_eq!(output.stdout, format!("<{text}>").as_bytes());
        }
    }

    #[test]
    fn only_plain_file_names_are_used() {
        assert_eq!(plain_name("work-2.key.pub"), Some("work-2.key"));
        for file in ["", ".pub", "-rf", "../id", "a b", "a\"b", "$(id).pub"] {
            assert_eq!(plain_name(file), None, "{file}");
        }
    }
}
