//! From the options that name a new key to the key.

use std::{path::Path, sync::Arc};

use sshca_authority::{KeyKind, KeySource, Pkcs11Key};
use sshca_formats::{PrivateKey, PrivateKeyError, text::printable};
use zeroize::Zeroizing;

use crate::{
    args::{KeySourceArgs, KeyType},
    context::Context,
    failure::Outcome,
    input,
    secrets::{self, Text},
};

impl KeySourceArgs {
    pub(crate) fn source(&self, context: &Context) -> Outcome<KeySource> {
        Ok(self.source_and_passphrase(context)?.0)
    }

    /// With the passphrase of an imported key that is to stay protected.
    pub(crate) fn source_and_passphrase(
        &self,
        context: &Context,
    ) -> Outcome<(KeySource, Option<Text>)> {
        if let Some(path) = &self.import {
            return self.imported(context, path);
        }
        let source = match (
            &self.agent,
            &self.pkcs11_module,
            &self.pkcs11_token,
            &self.pkcs11_key,
        ) {
            (Some(path), ..) => KeySource::Agent {
                key: input::public_key(path)?.key,
                socket: self.agent_socket.clone(),
            },
            (_, Some(module), Some(token), Some(key)) => KeySource::Pkcs11(Pkcs11Key {
                module: module.clone(),
                token: token.clone(),
                key: key.clone(),
            }),
            _ => KeySource::Generate(match self.key_type {
                KeyType::Ed25519 => KeyKind::Ed25519,
                KeyType::Ecdsa => KeyKind::Ecdsa,
                KeyType::Rsa => KeyKind::Rsa,
            }),
        };
        Ok((source, None))
    }

    pub(crate) fn imported(
        &self,
        context: &Context,
        path: &Path,
    ) -> Outcome<(KeySource, Option<Text>)> {
        let file = Zeroizing::new(input::read(path, PrivateKey::MAX_BYTES)?);
        let (key, passphrase) = match PrivateKey::read(&file, None) {
            Err(PrivateKeyError::Encrypted) => {
                let passphrase = self.import_passphrase(context, path)?;
                (
                    PrivateKey::read(&file, Some(passphrase.as_bytes())),
                    Some(passphrase),
                )
            }
            plain => (plain, None),
        };
        let passphrase = passphrase.filter(|_| !self.unprotected);
        let source = KeySource::Import {
            key: Arc::new(key.map_err(|error| input::about(path, error))?),
            keep_protected: passphrase.is_some(),
        };
        Ok((source, passphrase))
    }

    fn import_passphrase(&self, context: &Context, key: &Path) -> Outcome<Text> {
        const FLAG: &str = "--import-passphrase-file";
        if let Some(path) = &self.import_passphrase_file {
            return secrets::from_file(path, FLAG);
        }
        match context.secrets.passphrase()? {
            Some(passphrase) => Ok(passphrase),
            None => secrets::ask(
                format_args!(
                    "Enter the passphrase of {}",
                    printable(&key.to_string_lossy())
                ),
                FLAG,
            )
            .map_err(|failure| input::about(key, failure.message())),
        }
    }
}
