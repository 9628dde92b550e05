//! The signed policy and labels, and what a host makes of those that it has stored.

use sshca_formats::Fingerprint;
use sshca_host::{HostConfig, PolicyFile, StoredPart, local_system_accounts};
use sshca_policy::{Document, DocumentError, HostPart, LabelStatement, Labels};

use super::note::{Edition, Note};
use crate::network::portal::Credentials;

/// A file whose signature is good. Whether its signer counts is another question.
pub(super) struct Signed<T> {
    pub(super) file: Vec<u8>,
    pub(super) contents: T,
    pub(super) signer: Fingerprint,
}

/// The last good policy, as far as the disk still has it.
pub(super) struct LastGood {
    pub(super) part: Option<StoredPart>,
    /// Why the part could not be worked out afresh from signed files.
    pub(super) lack: Option<String>,
}

impl Signed<Document> {
    pub(super) fn document(file: Vec<u8>) -> Result<Self, DocumentError> {
        let (contents, signer) = Document::verify(&file)?;
        Ok(Self {
            file,
            contents,
            signer,
        })
    }

    pub(super) fn edition(&self) -> Edition {
        Edition {
            version: self.contents.version,
            revision: self.contents.revision,
            signer: self.signer,
            hash: Fingerprint::of_blob(&self.file),
        }
    }
}

impl Signed<LabelStatement> {
    pub(super) fn statement(file: Vec<u8>) -> Result<Self, DocumentError> {
        let (contents, signer) = LabelStatement::verify(&file)?;
        Ok(Self {
            file,
            contents,
            signer,
        })
    }
}

impl LastGood {
    pub(super) fn load(config: &HostConfig, note: &Note) -> Self {
        let stored = StoredPart::load(config).ok();
        let editions = [note.in_force, stored.as_ref().map(Edition::of)];
        // As after a reboot that lost what a full disk had no room for.
        let is_outdated = |edition: Edition| {
            !note.accepts_older && edition.revision < highest_revision(editions, edition.signer)
        };
        let fresh = document(config).and_then(|signed| match is_outdated(signed.edition()) {
            true => Err("the stored policy is older than one that this host has had".into()),
            false => work_out(config, &signed, note),
        });
        match fresh {
            Ok(part) => Self {
                part: Some(part),
                lack: None,
            },
            Err(lack) => Self {
                part: stored
                    .filter(|it| !is_outdated(Edition::of(it)))
                    .map(|mut stored| {
                        let rules = &mut stored.part.rules;
                        rules.add_system_accounts(local_system_accounts());
                        stored
                    }),
                lack: Some(lack),
            },
        }
    }
}

/// It was accepted when it was stored, and only root can have changed it since.
pub(super) fn document(config: &HostConfig) -> Result<Signed<Document>, String> {
    load(config, PolicyFile::Document, Signed::document)
        .map_err(|problem| format!("the stored policy is unusable: {problem}"))
}

/// Only the one for this host's present registration.
pub(super) fn statement(config: &HostConfig) -> Result<Signed<LabelStatement>, String> {
    let holder = Credentials::load(config)
        .map_err(|error| error.to_string())?
        .holder();
    let signed = load(config, PolicyFile::Labels, Signed::statement)
        .map_err(|problem| format!("the stored labels are unusable: {problem}"))?;
    match signed.contents.holder == holder {
        true => Ok(signed),
        false => Err("the stored labels are those of an earlier registration".into()),
    }
}

/// Whether the document says that the host's labels may have changed since `statement`.
pub(super) fn is_relabelled(statement: &LabelStatement, document: &Document, note: &Note) -> bool {
    let changes = &document.relabelled;
    changes.version_of(&statement.host) > Some(statement.version)
        || changes.forgotten > note.labels_seen.max(statement.version)
}

/// The stored policy comes before the principals files and goes after them. Without it, a directory
/// of that name is somebody else's.
pub(crate) fn is_stored(config: &HostConfig) -> bool {
    PolicyFile::ALL.iter().any(|it| it.path(config).exists())
}

/// The labels of a host that is not registered.
pub(crate) fn own_labels(config: &HostConfig) -> Labels {
    config.labels.clone().named(&config.name)
}

/// What the policy that `previous` has stored would mean with the labels in `next`.
pub(crate) fn part_by_own_labels(previous: &HostConfig, next: &HostConfig) -> Option<HostPart> {
    part_of(&document(previous).ok()?.contents, own_labels(next)).ok()
}

/// The issuers that the stored policy names as imported.
pub(crate) fn imported_issuers(config: &HostConfig) -> Vec<Fingerprint> {
    document(config).map_or(Vec::new(), |it| it.contents.imported_issuers)
}

pub(super) fn part_of(document: &Document, labels: Labels) -> Result<HostPart, DocumentError> {
    let mut part = HostPart::new(document, labels)?;
    part.rules.add_system_accounts(local_system_accounts());
    Ok(part)
}

/// Only one root key's revisions count, or a thief of an earlier key could block its successor.
pub(super) fn highest_revision(
    editions: impl IntoIterator<Item = Option<Edition>>,
    root: Fingerprint,
) -> u64 {
    let own = editions
        .into_iter()
        .flatten()
        .filter(|it| it.signer == root);
    own.map(|it| it.revision).max().unwrap_or(0)
}

fn work_out(
    config: &HostConfig,
    signed: &Signed<Document>,
    note: &Note,
) -> Result<StoredPart, String> {
    let labels = match config.portal {
        None => own_labels(config),
        Some(_) => {
            let statement = statement(config)?.contents;
            if is_relabelled(&statement, &signed.contents, note) {
                return Err("the stored labels may be out of date".into());
            }
            statement.labels
        }
    };
    Ok(StoredPart {
        part: part_of(&signed.contents, labels).map_err(|error| error.to_string())?,
        signer: signed.signer,
        document: signed.edition().hash,
    })
}

fn load<T>(
    config: &HostConfig,
    file: PolicyFile,
    verify: fn(Vec<u8>) -> Result<T, DocumentError>,
) -> Result<T, String> {
    let bytes = file.read(config).map_err(|error| error.to_string())?;
    verify(bytes).map_err(|error| format!("{}: {error}", file.path(config).display()))
}
