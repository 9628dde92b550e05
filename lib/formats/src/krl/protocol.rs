//! The numbers of OpenSSH's PROTOCOL.krl.

pub(super) const MAGIC: &[u8] = b"SSHKRL\n\0";
pub(super) const FORMAT_VERSION: u32 = 1;

/// OpenSSH reads a bitmap as a big number, and refuses the whole file if one is longer than this.
pub(super) const MAX_BITMAP_BITS: u64 = 16_384;

pub(super) mod section {
    pub(crate) const CERTIFICATES: u8 = 1;
    pub(crate) const EXPLICIT_KEYS: u8 = 2;
    pub(crate) const SHA1_FINGERPRINTS: u8 = 3;
    pub(crate) const SIGNATURE: u8 = 4;
    pub(crate) const SHA256_FINGERPRINTS: u8 = 5;
    pub(crate) const EXTENSION: u8 = 255;
}

/// The parts of a certificates section.
pub(super) mod subsection {
    pub(crate) const SERIAL_LIST: u8 = 0x20;
    pub(crate) const SERIAL_RANGE: u8 = 0x21;
    pub(crate) const SERIAL_BITMAP: u8 = 0x22;
    pub(crate) const KEY_IDS: u8 = 0x23;
    pub(crate) const EXTENSION: u8 = 0x39;
}
