//! Years of signing and revoking, written straight into a new CA's ledger.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use sha2::{Digest, Sha256};
use sshca_formats::{Certificate, CertificateKind, CertificateTerms, PrivateKey};

use super::keys::{public_key, unused_number};
use super::{Ca, now};
use crate::Result;

const DAY: u64 = 86_400;
const VALIDITY: u64 = 30 * DAY;
/// On average, a user has their key signed again this often.
const RENEWAL: u64 = 7 * DAY;
const REVOKED_ONE_IN: u64 = 50;
const EXTENSIONS: &str = "X11-forwarding agent-forwarding port-forwarding pty user-rc";

/// The ledger's indexes are dropped before this and made again after it, whichever they are.
const LOAD: &str = "
CREATE TEMP TABLE owners (owner INTEGER PRIMARY KEY, name, fingerprint, file);
CREATE TEMP TABLE past (serial INTEGER, owner INTEGER, first, next, time INTEGER, state);
CREATE TEMP TABLE trail (sequence, time, action, name, serial, fingerprint, detail, hash);
.import --schema temp owners.rows owners
.import --schema temp past.rows past
.import --schema temp trail.rows trail
UPDATE owners SET file = readfile(file);
INSERT INTO certificates (id, serial, issuer_id, first_serial, user_name, label, fingerprint, kind,
        key_id, principals, issued_at, valid_from, valid_until, state, superseded_by,
        revoked_at, revoked_by)
    SELECT serial, serial, (SELECT id FROM issuers), first, name, 'laptop', fingerprint, 'user',
        name || '@sshca-' || serial, '[\"' || name || '\"]', time, time - 300, time + VALIDITY,
        state, iif(state = 'superseded', next, NULL),
        iif(state = 'revoked', time, NULL), iif(state = 'revoked', 'root', NULL)
    FROM past CROSS JOIN owners USING (owner);
INSERT INTO search_names (key_id_stem, lower_user, user_name)
    SELECT name || '@sshca-', name, name FROM owners;
INSERT INTO certificate_blobs (id, certificate)
    SELECT serial, file FROM past CROSS JOIN owners USING (owner);
INSERT INTO audit (sequence, time, actor, via, action, outcome, user_name, serial, fingerprint,
        detail, hash)
    SELECT sequence, time, 'root', 'cli', action, 'ok', name, serial, fingerprint, detail, hash
    FROM trail;
UPDATE ca SET next_serial = (SELECT MAX(id) + 1 FROM certificates), (audit_sequence, audit_hash) =
    (SELECT sequence, hash FROM audit ORDER BY sequence DESC LIMIT 1);
";

/// How many certificates are superseded or revoked, and how many users have an active one.
#[derive(Clone, Copy)]
pub(crate) struct History {
    pub(crate) ended: u64,
    pub(crate) users: u64,
}

/// The audit trail, as far as it is written.
struct Trail {
    rows: BufWriter<File>,
    sequence: u64,
    hash: String,
}

impl History {
    pub(crate) fn user(number: u64) -> String {
        format!("user{number:05}")
    }

    pub(crate) fn some_user(self) -> Result<u64> {
        Ok(scramble(unused_number()?) % self.users)
    }

    /// Signs that user's key again, which supersedes their certificate.
    pub(crate) fn renew(ca: &Ca, number: u64) -> Result<()> {
        fs::write(ca.path("renewed.pub"), public_key(number)?.to_string())?;
        let user = Self::user(number);
        ca.cli(&["sign", "renewed.pub", "--user", &user, "--label", "laptop"])
            .map(drop)
    }

    /// `ca` must be new. The product then makes the KRL and the bundle from the records.
    pub(super) fn write(self, ca: &Ca) -> Result<()> {
        let staging = tempfile::tempdir_in(ca.path(""))?;
        let sql = |script: &str| ca.sql(script, staging.path());
        let head = sql("SELECT audit_sequence, audit_hash FROM ca;")?;
        let (sequence, hash) = head.split_once('|').ok_or("the CA has no audit head")?;
        let trail = Trail {
            rows: rows(staging.path(), "trail")?,
            sequence: sequence.parse()?,
            hash: hash.to_owned(),
        };
        self.stage(ca, staging.path(), trail)?;
        let indexes = "FROM sqlite_master WHERE type = 'index' AND sql IS NOT NULL;";
        let drop = sql(&format!("SELECT 'DROP INDEX ' || name || ';' {indexes}"))?;
        let create = sql(&format!("SELECT sql || ';' {indexes}"))?;
        let mode = sql("PRAGMA journal_mode;")?;
        let load = LOAD.replace("VALIDITY", &VALIDITY.to_string());
        sql(&format!(
            "PRAGMA journal_mode = OFF; PRAGMA temp_store = MEMORY; PRAGMA cache_size = -500000;
             BEGIN; {drop}{load}{create} COMMIT; PRAGMA journal_mode = {mode};"
        ))?;
        ca.cli(&["krl", "rebuild"]).map(std::mem::drop)
    }

    fn stage(self, ca: &Ca, staging: &Path, mut trail: Trail) -> Result<()> {
        let issuer = PrivateKey::from_openssh(&fs::read(ca.issuer_key()?)?)?;
        let users = (0..self.users).map(|number| {
            let key = public_key(number)?;
            Ok((Self::user(number), key.fingerprint().to_string(), key))
        });
        let users: Vec<_> = users.collect::<Result<_>>()?;
        let (mut owners, mut past) = (rows(staging, "owners")?, rows(staging, "past")?);
        let (total, end) = (self.ended + self.users, now()?);
        let mut line_starts = vec![None; users.len()];
        for (serial, next) in (1..).zip(self.successors()) {
            let owner = self.owner(serial);
            let (name, fingerprint, key) = &users[owner];
            let time = end - (total - serial) * RENEWAL / self.users;
            let first = *line_starts[owner].get_or_insert(serial);
            let until = UNIX_EPOCH + Duration::from_secs(time + VALIDITY);
            let until = humantime::format_rfc3339_seconds(until);
            let detail = format!("user certificate laptop for {name} until {until}");
            trail.add(time, "sign", name, serial, fingerprint, &detail)?;
            let state = if next == 0 {
                let terms = CertificateTerms {
                    key: key.clone(),
                    serial,
                    kind: CertificateKind::User,
                    key_id: format!("{name}@sshca-{serial}"),
                    principals: vec![name.clone()],
                    valid_after: time - 300,
                    valid_before: time + VALIDITY,
                    critical_options: BTreeMap::new(),
                    extensions: (EXTENSIONS.split(' '))
                        .map(|name| (format!("permit-{name}"), String::new()))
                        .collect(),
                };
                let signed = Certificate::sign(&terms, Sha256::digest(&detail).into(), &issuer)?;
                fs::write(staging.join(name), signed.blob())?;
                writeln!(owners, "{owner}|{name}|{fingerprint}|{name}")?;
                "issued"
            } else if scramble(!serial).is_multiple_of(REVOKED_ONE_IN) {
                let detail = format!("revoked {serial} laptop");
                trail.add(time, "revoke", name, serial, fingerprint, &detail)?;
                line_starts[owner] = None;
                "revoked"
            } else {
                "superseded"
            };
            writeln!(past, "{serial}|{owner}|{first}|{next}|{time}|{state}")?;
        }
        for mut file in [owners, past, trail.rows] {
            file.flush()?;
        }
        Ok(())
    }

    /// Users come at random, which scatters the active serials among the superseded ones, as the
    /// KRL of a real CA has them. Four weeks ago all came in turn, so nobody's last has expired.
    fn owner(self, serial: u64) -> usize {
        let weeks_ago = (self.ended + self.users - serial) / self.users;
        let number = if weeks_ago == 3 {
            serial
        } else {
            scramble(serial)
        };
        (number % self.users) as usize
    }

    /// For each serial, its owner's next one, or 0.
    fn successors(self) -> Vec<u64> {
        let mut later = vec![0; self.users as usize];
        let mut successors: Vec<_> = ((1..=self.ended + self.users).rev())
            .map(|serial| std::mem::replace(&mut later[self.owner(serial)], serial))
            .collect();
        successors.reverse();
        successors
    }
}

impl Trail {
    /// Chained as the product does it; `audit verify` is the judge of that.
    fn add(
        &mut self,
        time: u64,
        action: &str,
        user: &str,
        serial: u64,
        key: &str,
        detail: &str,
    ) -> Result<()> {
        self.sequence += 1;
        let [sequence, time, serial] = [self.sequence, time, serial].map(|it| it.to_string());
        let mut text = Vec::with_capacity(512);
        for field in [
            &self.hash, &sequence, &time, "root", "cli", action, "ok", user, &serial, key, detail,
        ] {
            text.push(1);
            text.extend_from_slice(&(field.len() as u64).to_be_bytes());
            text.extend_from_slice(field.as_bytes());
        }
        // The absent reason.
        text.extend_from_slice(&[0; 9]);
        self.hash = hex::encode(Sha256::digest(text));
        let hash = &self.hash;
        Ok(writeln!(
            self.rows,
            "{sequence}|{time}|{action}|{user}|{serial}|{key}|{detail}|{hash}"
        )?)
    }
}

fn rows(staging: &Path, table: &str) -> Result<BufWriter<File>> {
    let file = File::create(staging.join(format!("{table}.rows")))?;
    Ok(BufWriter::new(file))
}

/// Evenly spread, and the same in every run.
pub(super) fn scramble(number: u64) -> u64 {
    let mixed = number.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32
}
