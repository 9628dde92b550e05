//! Getting the policy and the labels, and deciding whether they count. Nothing here writes a file.

use sshca_client::{HttpError, StatusCode};
use sshca_formats::Fingerprint;
use sshca_host::{HostConfig, StoredPart};
use sshca_policy::{Document, HostPart, LabelStatement};

use super::PolicyError;
use super::note::{Edition, Named, Note};
use super::stored::{self, Signed};
use crate::error::Error;
use crate::network::policy::PolicySource;
use crate::network::portal::Credentials;

/// A verified policy, and what this host makes of it.
pub(crate) struct Obtained {
    pub(crate) document: Document,
    pub(crate) part: HostPart,
    pub(super) file: Vec<u8>,
    pub(super) edition: Edition,
    /// A registered host's.
    pub(super) statement: Option<Signed<LabelStatement>>,
    /// The bundle's root key when it was accepted.
    pub(super) root: Fingerprint,
}

/// Downloads only what the host lacks, whatever `config.policy` is.
pub(crate) fn obtain(config: &HostConfig) -> Result<Obtained, Error> {
    download(&PolicySource::new(config))
}

/// A new policy is never taken with labels that it says are out of date.
pub(super) fn download(source: &PolicySource) -> Result<Obtained, Error> {
    let config = &source.config;
    let (named, note) = (Named::load(config)?, Note::load(config));
    let signed = match stored::document(config).ok() {
        Some(held) if is_current(&held.edition(), &named, &note) => held,
        held => {
            let held = held.map(|it| (it.edition(), it.file));
            newer_document(source, &named, &note, held)?
        }
    };
    let statement = match config.portal {
        Some(_) => Some(statement(source, &signed.contents, named.root, &note)?),
        None => None,
    };
    let labels = match &statement {
        Some(statement) => statement.contents.labels.clone(),
        None => stored::own_labels(config),
    };
    Ok(Obtained {
        part: stored::part_of(&signed.contents, labels).map_err(PolicyError::Part)?,
        edition: signed.edition(),
        document: signed.contents,
        file: signed.file,
        statement,
        root: named.root,
    })
}

/// Refuses to go back behind anything that the host has had from `root`.
pub(super) fn check_not_older(
    offered: &Edition,
    had: impl IntoIterator<Item = Option<Edition>>,
    root: Fingerprint,
    note: &Note,
) -> Result<(), PolicyError> {
    let held = stored::highest_revision(had.into_iter().chain([note.in_force]), root);
    match offered.revision {
        offered if offered < held && !note.accepts_older => {
            Err(PolicyError::Older { offered, held })
        }
        _ => Ok(()),
    }
}

fn is_current(held: &Edition, named: &Named, note: &Note) -> bool {
    match note.accepts_older {
        true => named.hash() == Some(held.hash),
        false => named.accepts(held) && check_not_older(held, [], named.root, note).is_ok(),
    }
}

fn newer_document(
    source: &PolicySource,
    named: &Named,
    note: &Note,
    held: Option<(Edition, Vec<u8>)>,
) -> Result<Signed<Document>, Error> {
    let (held, file) = held.unzip();
    // The source is asked even if the bundle names no policy, since it may have a later bundle.
    let offered =
        source
            .document(file.as_deref())
            .map_err(|error| match named.check_published() {
                Err(reason) => reason.into(),
                Ok(_) if is_missing(&error) => PolicyError::Unpublished(Box::new(error)).into(),
                Ok(_) => error,
            })?;
    drop(file);
    let location = source.location();
    let offered = match Signed::document(offered) {
        Ok(offered) => offered,
        Err(error) => return Err(PolicyError::Unusable { location, error }.into()),
    };
    let edition @ Edition {
        signer, revision, ..
    } = offered.edition();
    if !named.accepts(&edition) {
        named.check_published()?;
        return Err(match signer == named.root {
            true => PolicyError::Unnamed { location, revision }.into(),
            false => PolicyError::WrongSigner { location, signer }.into(),
        });
    }
    let part = StoredPart::load(&source.config).ok();
    check_not_older(
        &edition,
        [held, part.as_ref().map(Edition::of)],
        named.root,
        note,
    )?;
    Ok(offered)
}

fn is_missing(error: &Error) -> bool {
    match error {
        Error::File(error) => error.is_not_found(),
        Error::Http { error, .. } => matches!(error, HttpError::Status(StatusCode::NOT_FOUND)),
        _ => false,
    }
}

/// After a hand-over it asks again, since a thief of the old key could have signed the held one.
fn statement(
    source: &PolicySource,
    document: &Document,
    root: Fingerprint,
    note: &Note,
) -> Result<Signed<LabelStatement>, Error> {
    let holder = Credentials::load(&source.config)?.holder();
    let held = stored::statement(&source.config).ok();
    let held_version = match held.filter(|it| it.signer == root && !note.accepts_older) {
        Some(held) if !stored::is_relabelled(&held.contents, document, note) => return Ok(held),
        held => held.map(|it| it.contents.version),
    };
    let file = source.labels();
    let file = file.map_err(|error| PolicyError::NoLabels(Box::new(error)))?;
    let signed = Signed::statement(file).map_err(|error| PolicyError::Unusable {
        location: LABELS.into(),
        error,
    })?;
    check_statement(&signed, holder, root, document, held_version)?;
    Ok(signed)
}

const LABELS: &str = "the portal's statement of this host's labels";

fn check_statement(
    signed: &Signed<LabelStatement>,
    holder: Fingerprint,
    root: Fingerprint,
    document: &Document,
    held_version: Option<u64>,
) -> Result<(), PolicyError> {
    let (signer, offered) = (signed.signer, signed.contents.version);
    if signer != root {
        let location = LABELS.into();
        return Err(PolicyError::WrongSigner { location, signer });
    }
    if signed.contents.holder != holder {
        return Err(PolicyError::OtherHolder);
    }
    if signed.contents.as_of < document.relabelled.forgotten {
        let (offered, needed) = (signed.contents.as_of, document.relabelled.forgotten);
        return Err(PolicyError::OlderLabels { offered, needed });
    }
    match document
        .relabelled
        .version_of(&signed.contents.host)
        .max(held_version)
    {
        Some(needed) if offered < needed => Err(PolicyError::OlderLabels { offered, needed }),
        _ => Ok(()),
    }
}
