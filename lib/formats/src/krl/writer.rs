//! Writes a KRL that every OpenSSH since 7.9 reads: no signature and no extension.

use super::layout::{self, Piece};
use super::protocol::{FORMAT_VERSION, MAGIC, section, subsection};
use super::{CertificateSection, Krl};
use crate::Fingerprint;
use crate::serial_set::Run;
use crate::wire::Writer;

pub(super) fn encode(krl: &Krl) -> Vec<u8> {
    let mut file = Writer::default();
    file.raw(MAGIC);
    file.u32(FORMAT_VERSION);
    file.u64(krl.version);
    file.u64(krl.generated_at);
    file.u64(0); // flags
    file.string(b""); // reserved
    file.string(krl.comment.replace('\0', "").as_bytes());

    for certificates in krl.certificate_sections() {
        part(&mut file, section::CERTIFICATES, |body| {
            write_certificates(body, certificates);
        });
    }
    let sha256 = krl.sha256_fingerprints().map(Fingerprint::as_bytes);
    strings(&mut file, section::EXPLICIT_KEYS, krl.explicit_keys());
    strings(
        &mut file,
        section::SHA1_FINGERPRINTS,
        krl.sha1_fingerprints(),
    );
    strings(&mut file, section::SHA256_FINGERPRINTS, sha256);
    file.into_bytes()
}

fn write_certificates(out: &mut Writer, certificates: &CertificateSection) {
    out.string(certificates.issuer_blob());
    out.string(b""); // reserved

    let mut listed = Vec::new();
    for piece in layout::choose(certificates.serials.runs()) {
        match piece {
            Piece::Listed(run) => listed.extend(run.first..=run.last),
            Piece::Range(run) => part(out, subsection::SERIAL_RANGE, |body| {
                body.u64(run.first);
                body.u64(run.last);
            }),
            Piece::Bitmap(runs) => part(out, subsection::SERIAL_BITMAP, |body| {
                write_bitmap(body, runs);
            }),
        }
    }
    if !listed.is_empty() {
        part(out, subsection::SERIAL_LIST, |body| {
            for serial in listed {
                body.u64(serial);
            }
        });
    }
    strings(out, subsection::KEY_IDS, certificates.key_ids.iter());
}

fn write_bitmap(out: &mut Writer, runs: &[Run]) {
    let offset = runs.first().map_or(0, |run| run.first);
    let mut number: Vec<u8> = Vec::new();
    for serial in runs.iter().flat_map(|run| run.first..=run.last) {
        let bit = (serial - offset) as usize;
        number.resize(bit / 8 + 1, 0);
        if let Some(highest) = number.last_mut() {
            *highest |= 1 << (bit % 8);
        }
    }
    // With its top bit set, the number would count as negative.
    if number.last().is_some_and(|&highest| highest >= 0x80) {
        number.push(0);
    }
    number.reverse();
    out.u64(offset);
    out.string(&number);
}

/// A section or subsection of strings, left out when there are none.
fn strings(out: &mut Writer, kind: u8, items: impl ExactSizeIterator<Item: AsRef<[u8]>>) {
    if items.len() > 0 {
        part(out, kind, |body| {
            for item in items {
                body.string(item.as_ref());
            }
        });
    }
}

/// A section or subsection: its type, then its body as a string.
fn part(out: &mut Writer, kind: u8, write_body: impl FnOnce(&mut Writer)) {
    let mut body = Writer::default();
    write_body(&mut body);
    out.u8(kind);
    out.string(&body.into_bytes());
}
