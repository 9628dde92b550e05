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
    write_sections(file, krl)
}

pub(super) fn write_sections(mut file: Writer, krl: &Krl) -> Vec<u8> {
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
    let bits = runs.last().map_or(0, |run| run.last - offset + 1);
    let mut number = vec![0_u8; bits.div_ceil(8) as usize];
    for run in runs {
        let (first, last) = ((run.first - offset) as usize, (run.last - offset) as usize);
        let bytes = number.iter_mut().enumerate();
        for (index, byte) in bytes.take(last / 8 + 1).skip(first / 8) {
            let from_first = 0xff_u8 << first.saturating_sub(index * 8);
            let up_to_last = 0xff_u8 >> (index * 8 + 7).saturating_sub(last);
            *byte |= from_first & up_to_last;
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
