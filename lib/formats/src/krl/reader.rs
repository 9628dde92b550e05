//! Reads a KRL as strictly as sshd does.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use super::protocol::{FORMAT_VERSION, MAGIC, MAX_BITMAP_BITS, section, subsection};
use super::{CertificateSection, Krl, KrlError};
use crate::serial_set::{Run, SerialSetBuilder};
use crate::wire::Reader;
use crate::{Fingerprint, KeyError, PublicKey};

pub(super) fn parse(bytes: &[u8]) -> Result<Krl, KrlError> {
    if bytes.is_empty() {
        return Err(KrlError::Empty);
    }
    within(bytes.len(), Krl::MAX_BYTES, "bytes")?;
    let mut file = match bytes.strip_prefix(MAGIC) {
        Some(rest) => Reader::new(rest),
        None if MAGIC.starts_with(bytes) => return Err(KrlError::Truncated),
        None => return Err(KrlError::NotAKrl),
    };
    let mut contents = Contents::new(header(&mut file)?);
    let mut signer = None;
    while !file.is_empty() {
        let (kind, body) = (file.u8()?, file.string()?);
        if kind == section::SIGNATURE {
            signer = Some(verified_signer(bytes, body, &mut file)?);
        } else {
            contents.read_section(kind, Reader::new(body))?;
        }
    }
    let krl = contents.finish();
    if signer.is_some_and(|key| krl.lists(&key)) {
        return Err(KrlError::SignerRevoked);
    }
    Ok(krl)
}

fn header(file: &mut Reader<'_>) -> Result<Krl, KrlError> {
    let format = file.u32()?;
    if format != FORMAT_VERSION {
        return Err(KrlError::UnsupportedVersion(format));
    }
    let (version, generated_at) = (file.u64()?, file.u64()?);
    let (_flags, _reserved) = (file.u64()?, file.string()?);
    let comment = String::from_utf8_lossy(text(file, "its comment")?).into_owned();
    Ok(Krl {
        version,
        generated_at,
        comment,
        ..Krl::default()
    })
}

/// Newer OpenSSH skips a signature; older versions want it to be correct and to end the file.
fn verified_signer(whole: &[u8], key: &[u8], file: &mut Reader<'_>) -> Result<PublicKey, KrlError> {
    let key = loadable_key(key)?;
    let signed = whole.get(..whole.len() - file.rest().len());
    let signature = file.string()?;
    expect_end(file, "its signature")?;
    key.verify(signed.unwrap_or_default(), signature)
        .map_err(|_| KrlError::BadSignature)?;
    Ok(key)
}

/// A key that OpenSSH loads. It checks no Ed25519 point, allows RSA from 1024 bits, and has
/// dropped DSA in version 10.
fn loadable_key(blob: &[u8]) -> Result<PublicKey, KrlError> {
    let key = PublicKey::from_blob(blob).map_err(KrlError::BadKey)?;
    if key.algorithm().contains("ed25519") {
        return Ok(key);
    }
    match key.check_strength() {
        Ok(()) | Err(KeyError::ShortRsa(1024..)) => Ok(key),
        Err(error) => Err(KrlError::BadKey(error)),
    }
}

/// What has been read so far. An issuer may have many sections, so serials are sorted at the end.
struct Contents<'a> {
    krl: Krl,
    issuers: BTreeMap<&'a [u8], IssuerContents>,
    totals: Totals,
}

struct IssuerContents {
    issuer: Option<PublicKey>,
    serials: SerialSetBuilder,
    key_ids: BTreeSet<Vec<u8>>,
}

impl<'a> Contents<'a> {
    fn new(header: Krl) -> Self {
        Self {
            krl: header,
            issuers: BTreeMap::new(),
            totals: Totals::default(),
        }
    }

    fn read_section(&mut self, kind: u8, mut body: Reader<'a>) -> Result<(), KrlError> {
        let Self { krl, totals, .. } = self;
        match kind {
            section::CERTIFICATES => self.read_certificates(body),
            section::EXPLICIT_KEYS => totals.read_entries(body, &mut krl.explicit_keys, |body| {
                Ok(body.string()?.to_vec())
            }),
            section::SHA1_FINGERPRINTS => {
                totals.read_entries(body, &mut krl.sha1_fingerprints, digest)
            }
            section::SHA256_FINGERPRINTS => {
                totals.read_entries(body, &mut krl.sha256_fingerprints, |body| {
                    digest(body).map(Fingerprint::from_bytes)
                })
            }
            section::EXTENSION => skip_extension(&mut body),
            unknown => Err(KrlError::UnknownSection(unknown)),
        }
    }

    fn read_certificates(&mut self, mut body: Reader<'a>) -> Result<(), KrlError> {
        let (blob, _reserved) = (body.string()?, body.string()?);
        let known_issuers = self.issuers.len();
        let contents = match self.issuers.entry(blob) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                within(known_issuers + 1, Krl::MAX_ISSUERS, "issuers")?;
                let issuer = (!blob.is_empty()).then(|| loadable_key(blob));
                entry.insert(IssuerContents {
                    issuer: issuer.transpose()?,
                    serials: SerialSetBuilder::default(),
                    key_ids: BTreeSet::new(),
                })
            }
        };
        while !body.is_empty() {
            let (kind, part) = (body.u8()?, Reader::new(body.string()?));
            contents.read_subsection(kind, part, &mut self.totals)?;
        }
        Ok(())
    }

    fn finish(mut self) -> Krl {
        for contents in self.issuers.into_values() {
            self.krl.add_section(CertificateSection {
                issuer: contents.issuer,
                serials: contents.serials.finish(),
                key_ids: contents.key_ids,
            });
        }
        self.krl
    }
}

impl IssuerContents {
    fn read_subsection(
        &mut self,
        kind: u8,
        mut body: Reader<'_>,
        totals: &mut Totals,
    ) -> Result<(), KrlError> {
        let mut add = |first, last| totals.add_run(&mut self.serials, first, last);
        match kind {
            subsection::SERIAL_LIST => {
                while !body.is_empty() {
                    let serial = body.u64()?;
                    add(serial, serial)?;
                }
                Ok(())
            }
            subsection::SERIAL_RANGE => {
                add(body.u64()?, body.u64()?)?;
                expect_end(&body, "a serial range")
            }
            subsection::SERIAL_BITMAP => {
                for_each_bitmap_run(body.u64()?, body.string()?, add)?;
                expect_end(&body, "a serial bitmap")
            }
            subsection::KEY_IDS => totals.read_entries(body, &mut self.key_ids, |body| {
                Ok(text(body, "a key id")?.to_vec())
            }),
            subsection::EXTENSION => skip_extension(&mut body),
            unknown => Err(KrlError::UnknownSubsection(unknown)),
        }
    }
}

/// Counts what takes memory, across all sections.
#[derive(Default)]
struct Totals {
    runs: usize,
    entries: usize,
}

impl Totals {
    fn add_run(
        &mut self,
        serials: &mut SerialSetBuilder,
        first: u64,
        last: u64,
    ) -> Result<(), KrlError> {
        if first == 0 {
            return Err(KrlError::SerialZero);
        }
        if first > last {
            return Err(KrlError::BackwardRange { first, last });
        }
        // Runs that join their neighbour count too, since that bounds the time as well.
        self.runs += 1;
        within(self.runs, Krl::MAX_RUNS, "runs of serials")?;
        serials.push(Run { first, last });
        Ok(())
    }

    fn read_entries<'a, T: Ord>(
        &mut self,
        mut body: Reader<'a>,
        entries: &mut BTreeSet<T>,
        read: impl Fn(&mut Reader<'a>) -> Result<T, KrlError>,
    ) -> Result<(), KrlError> {
        while !body.is_empty() {
            self.entries += 1;
            within(self.entries, Krl::MAX_ENTRIES, "keys and key ids")?;
            entries.insert(read(&mut body)?);
        }
        Ok(())
    }
}

/// Bit `n` of the big-endian `number` stands for serial `offset + n`.
fn for_each_bitmap_run(
    offset: u64,
    number: &[u8],
    mut add: impl FnMut(u64, u64) -> Result<(), KrlError>,
) -> Result<(), KrlError> {
    let magnitude = match number {
        [0x80..=0xff, ..] => return Err(KrlError::BitmapNegative),
        [0, rest @ ..] => rest,
        _ => number,
    };
    if magnitude.len() as u64 > MAX_BITMAP_BITS / 8 {
        return Err(KrlError::BitmapTooLarge);
    }
    for (chunk, lowest_bit) in magnitude.rchunks(8).zip((0_u64..).step_by(64)) {
        let mut word = chunk
            .iter()
            .fold(0, |word: u64, &byte| word << 8 | u64::from(byte));
        while word != 0 {
            let start = word.trailing_zeros();
            let end = start + (word >> start).trailing_ones();
            let Some(last) = offset.checked_add(lowest_bit + u64::from(end - 1)) else {
                return Err(KrlError::BitmapWraps);
            };
            add(last - u64::from(end - 1 - start), last)?;
            word &= u64::MAX.unbounded_shl(end);
        }
    }
    Ok(())
}

/// No extension is defined yet, so all that matters is whether this one may be ignored.
fn skip_extension(body: &mut Reader<'_>) -> Result<(), KrlError> {
    const NAME_BYTES_SHOWN: usize = 100;
    let name = text(body, "the name of an extension")?;
    let (critical, _value) = (body.u8()?, body.string()?);
    expect_end(body, "an extension")?;
    if critical != 0 {
        let shown = String::from_utf8_lossy(name.get(..NAME_BYTES_SHOWN).unwrap_or(name));
        return Err(KrlError::CriticalExtension(shown.into_owned()));
    }
    Ok(())
}

/// A C string, for which OpenSSH tolerates a final NUL and no other.
fn text<'a>(body: &mut Reader<'a>, what: &'static str) -> Result<&'a [u8], KrlError> {
    let bytes = body.string()?;
    let bytes = bytes.strip_suffix(b"\0").unwrap_or(bytes);
    if bytes.contains(&0) {
        return Err(KrlError::NulInText(what));
    }
    Ok(bytes)
}

fn digest<const N: usize>(body: &mut Reader<'_>) -> Result<[u8; N], KrlError> {
    let bytes = body.string()?;
    bytes.try_into().map_err(|_| KrlError::FingerprintLength {
        expected: N,
        found: bytes.len(),
    })
}

fn expect_end(body: &Reader<'_>, after: &'static str) -> Result<(), KrlError> {
    if body.is_empty() {
        Ok(())
    } else {
        Err(KrlError::TrailingBytes(after))
    }
}

fn within(count: usize, limit: usize, what: &'static str) -> Result<(), KrlError> {
    if count > limit {
        return Err(KrlError::TooLarge { what, limit });
    }
    Ok(())
}
