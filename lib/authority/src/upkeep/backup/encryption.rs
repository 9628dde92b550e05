//! age's passphrase format, so that a backup can be opened without sshca.

use std::{
    io::{self, BufRead, BufReader, Read, Write},
    iter,
};

use age::{DecryptError, Decryptor, Encryptor, scrypt, stream::StreamWriter};

use crate::model::{BackupError, Result};

pub(super) const MAGIC: &str = "age-encryption.org/";

/// scrypt with 256 MiB. It is fixed, so that a slow machine can open what a fast one wrote.
const WORK_FACTOR: u8 = 18;

const MAX_WORK_FACTOR: u8 = 20;

pub(super) fn encrypting<W: Write>(output: W, passphrase: &str) -> io::Result<StreamWriter<W>> {
    let mut recipient = scrypt::Recipient::new(passphrase.into());
    recipient.set_work_factor(WORK_FACTOR);
    Encryptor::with_recipients(iter::once(&recipient as _))
        .map_err(io::Error::other)?
        .wrap_output(output)
}

pub(super) fn decrypting<R: Read>(input: R, passphrase: &str) -> Result<impl BufRead + use<R>> {
    let mut identity = scrypt::Identity::new(passphrase.into());
    identity.set_max_work_factor(MAX_WORK_FACTOR);
    Decryptor::new_buffered(BufReader::new(input))
        .and_then(|file| file.decrypt(iter::once(&identity as _)))
        .map(BufReader::new)
        .map_err(|error| match error {
            DecryptError::DecryptionFailed | DecryptError::KeyDecryptionFailed => {
                BackupError::WrongPassphrase.into()
            }
            DecryptError::ExcessiveWork { .. } => {
                BackupError::damaged("its passphrase would take over 1 GiB to try")
            }
            DecryptError::NoMatchingKeys => {
                BackupError::damaged("it is not under a passphrase; decrypt it with age first")
            }
            _ => BackupError::damaged("its encryption header cannot be read"),
        })
}
