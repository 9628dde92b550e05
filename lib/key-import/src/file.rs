//! Tells the formats apart.

use zeroize::Zeroizing;

use crate::{ImportError, armor::Block, openssh, pem, putty::Ppk};

/// The one private key in a file, not yet decrypted.
pub struct PrivateKeyFile<'a>(Format<'a>);

enum Format<'a> {
    OpenSsh(Zeroizing<Vec<u8>>),
    Pem(Block<'a>),
    Putty(Ppk<'a>),
}

impl<'a> PrivateKeyFile<'a> {
    /// Looks for the key in `text`, which is `file` decoded. `None` if there is no private key.
    pub fn find(file: &'a [u8], text: &'a str) -> Result<Option<Self>, ImportError> {
        let format = match Block::find(text)? {
            Some(block) if block.label == "OPENSSH PRIVATE KEY" => {
                Some(Format::OpenSsh(block.contents()?))
            }
            Some(block) => Some(Format::Pem(block)),
            None => Ppk::find(file, text)?.map(Format::Putty),
        };
        Ok(format.map(Self))
    }

    /// The public key in SSH's encoding, where the format shows it without a passphrase.
    pub fn public_half(&self) -> Result<Option<Vec<u8>>, ImportError> {
        Ok(match &self.0 {
            Format::OpenSsh(bytes) => Some(openssh::public_half(bytes)?.to_vec()),
            Format::Pem(_) => None,
            Format::Putty(ppk) => Some(ppk.public_half()?.to_vec()),
        })
    }

    /// Reads the key. A passphrase that the file does not need is ignored.
    pub fn open(&self, passphrase: Option<&[u8]>) -> Result<ssh_key::PrivateKey, ImportError> {
        let pair = match &self.0 {
            Format::OpenSsh(bytes) => return openssh::read(bytes, passphrase),
            Format::Pem(block) => pem::read(block, passphrase)?,
            Format::Putty(ppk) => ppk.read(passphrase)?,
        };
        ssh_key::PrivateKey::new(pair, "").map_err(|_| ImportError::Damaged)
    }
}
