//! SSH's binary fields, borrowed from the file so that no secret is copied.

use crate::ImportError;

pub(crate) struct Fields<'a>(pub(crate) &'a [u8]);

impl<'a> Fields<'a> {
    pub(crate) fn u32(&mut self) -> Result<u32, ImportError> {
        let (number, rest) = self.0.split_first_chunk().ok_or(ImportError::Damaged)?;
        self.0 = rest;
        Ok(u32::from_be_bytes(*number))
    }

    /// A length, then that many bytes.
    pub(crate) fn string(&mut self) -> Result<&'a [u8], ImportError> {
        let length = usize::try_from(self.u32()?).map_err(|_| ImportError::Damaged)?;
        self.0.split_off(..length).ok_or(ImportError::Damaged)
    }
}
