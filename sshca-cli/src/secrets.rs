//! Passphrases and PINs, from a file or the terminal and never from an argument.

use std::{
    fmt::Display,
    io::{self, IsTerminal},
    path::Path,
};

use sshca_authority::{Secret, SecretSource};
use zeroize::Zeroizing;

use crate::{
    args::GlobalArgs,
    failure::{Failure, Outcome},
};

pub(crate) type Text = Zeroizing<String>;

/// The files are read once and early, since they may be pipes. A fault in one matters only when
/// its secret is needed: it must not stop a revocation.
pub(crate) struct Secrets {
    passphrase: Option<Result<Text, String>>,
    pin: Option<Result<Text, String>>,
}

impl Secrets {
    pub(crate) fn new(options: &GlobalArgs) -> Self {
        Self {
            passphrase: options.passphrase_file.as_deref().map(Secret::read_file),
            pin: options.pin_file.as_deref().map(Secret::read_file),
        }
    }

    /// What `--passphrase-file` holds, if it was given.
    pub(crate) fn passphrase(&self) -> Outcome<Option<Text>> {
        self.given(&Secret::Passphrase).map_err(|cause| {
            Failure::new(format_args!(
                "cannot read the file of --passphrase-file: {cause}"
            ))
        })
    }
}

impl SecretSource for Secrets {
    fn given(&self, secret: &Secret) -> Result<Option<Text>, String> {
        match secret {
            Secret::Passphrase => self.passphrase.clone().transpose(),
            Secret::Pin(_) => self.pin.clone().transpose(),
            _ => Ok(None),
        }
    }

    fn ask(&self, secret: &Secret) -> Result<Option<Text>, String> {
        prompt(format_args!("Enter {secret}"))
    }
}

/// The secret in the file that `flag` names.
pub(crate) fn from_file(path: &Path, flag: &str) -> Outcome<Text> {
    Secret::read_file(path)
        .map_err(|cause| Failure::new(format_args!("cannot read the file of {flag}: {cause}")))
}

/// Asks on the terminal. Without one, it points to `flag`.
pub(crate) fn ask(question: impl Display, flag: &str) -> Outcome<Text> {
    prompt(question).map_err(Failure::new)?.ok_or_else(|| {
        Failure::new(format_args!(
            "a passphrase is needed; run this on a terminal, or give {flag}"
        ))
    })
}

/// Asks twice, since a slip would lock the keys away for good.
pub(crate) fn ask_new(flag: &str) -> Outcome<Text> {
    let passphrase = ask("Enter a new passphrase", flag)?;
    if passphrase != ask("Enter it again", flag)? {
        return Err(Failure::new(
            "the two passphrases differ; nothing was changed",
        ));
    }
    Ok(passphrase)
}

/// None without a terminal.
pub(crate) fn prompt(question: impl Display) -> Result<Option<Text>, String> {
    if !io::stdin().is_terminal() && !io::stderr().is_terminal() {
        return Ok(None);
    }
    match rpassword::prompt_password(format!("{question}: ")).map(Zeroizing::new) {
        // A token would count it as a wrong try.
        Ok(answer) if answer.is_empty() => Err("nothing was entered".to_owned()),
        Ok(answer) => Ok(Some(answer)),
        Err(error) => Err(format!("cannot ask on the terminal: {error}")),
    }
}
