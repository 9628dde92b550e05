//! Where a rotation stands, and the next safe step.

use serde::{Deserialize, Serialize};
use sshca_formats::time::format_time;

use super::standing::{end_of_trust, is_trusted, roles_using_issuer, version_given_to_hosts};
use crate::{
    ca::{authority::Authority, clock::steady_time},
    model::{IssuerState, Result},
    store::{IssuerRow, Transaction},
};

const NO_DEFAULT: &str = "there is no default issuer, so signing needs one to be named";

/// Where the rotation of issuers stands.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rotation {
    /// The most pressing stage that any issuer is in.
    pub stage: RotationStage,
    /// The id of that issuer.
    pub issuer_id: Option<String>,
    /// The same for people.
    pub summary: String,
    /// What to do next, if anything.
    pub next_step: Option<String>,
}

/// The stages of a rotation, the most pressing first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum RotationStage {
    /// The published bundle trusts other issuers than the CA does.
    Unpublished,
    /// No issuer is the default.
    NoDefault,
    /// A new issuer can become the default, once hosts have it.
    Ready,
    /// An earlier default is still active.
    Switched,
    /// A newer issuer was the default, and is still active.
    RolledBack,
    /// A retired issuer is still trusted.
    Retiring,
    /// A retired issuer is no longer trusted.
    Finished,
    /// No rotation is under way.
    Idle,
}

impl Authority {
    /// Where the rotation of issuers stands.
    pub fn rotation(&self) -> Result<Rotation> {
        self.ledger.read(|tx| rotation(tx, self.now()))
    }
}

fn switch_to(row: &IssuerRow, stage: RotationStage) -> Rotation {
    let name = row.reference();
    let summary = match stage {
        RotationStage::NoDefault => NO_DEFAULT.to_owned(),
        _ => format!("{name} is trusted, and is not the default yet"),
    };
    let next_step = format!(
        "once every host has bundle version {} or later (see `krl-fetcher status` there), run `sshca-cli issuer default {name}`",
        row.listing_version
    );
    about(row, stage, summary, next_step)
}

fn about(row: &IssuerRow, stage: RotationStage, summary: String, next_step: String) -> Rotation {
    Rotation {
        stage,
        issuer_id: Some(row.key.id.clone()),
        summary,
        next_step: Some(next_step),
    }
}

pub(crate) fn rotation(tx: &Transaction<'_>, now: u64) -> Result<Rotation> {
    let rows = tx.issuer_rows()?;
    let default = rows.iter().position(IssuerRow::is_default);
    let mut found = Vec::new();
    // Of issuers in the same stage, the newest is the one to speak of.
    for (position, row) in rows.iter().enumerate().rev() {
        found.extend(unpublished_change(tx, row, now)?);
        found.extend(match (row.state(), default) {
            (IssuerState::Active, None) => Some(switch_to(row, RotationStage::NoDefault)),
            (IssuerState::Active, Some(default)) if position != default => {
                spare(tx, row, position > default)?
            }
            (IssuerState::Retired, _) => Some(retirement(tx, row, now)?),
            _ => None,
        });
    }
    found.push(match default {
        Some(_) => Rotation {
            stage: RotationStage::Idle,
            issuer_id: None,
            summary: "none under way".to_owned(),
            next_step: None,
        },
        None => Rotation {
            stage: RotationStage::NoDefault,
            issuer_id: None,
            summary: NO_DEFAULT.to_owned(),
            next_step: Some("run `sshca-cli issuer create NAME`".to_owned()),
        },
    });
    found.sort_by_key(|rotation| rotation.stage);
    Ok(found.swap_remove(0))
}

fn unpublished_change(tx: &Transaction<'_>, row: &IssuerRow, now: u64) -> Result<Option<Rotation>> {
    let Some(version) = version_given_to_hosts(tx)? else {
        return Ok(None);
    };
    let trusted = is_trusted(tx, row, now)?;
    if trusted == row.listed && row.listing_version <= version {
        return Ok(None);
    }
    let change = if trusted {
        "is trusted"
    } else if row.revoked_at.is_some() {
        "is revoked"
    } else {
        "is no longer trusted"
    };
    // Hosts were given a version, so without a `publish` it came from a portal.
    let next_step = match tx.published()? {
        Some(last) => format!("run `sshca-cli publish {}`", last.directory),
        None => {
            "the portal serves this by itself; if this stays, check that it is running".to_owned()
        }
    };
    Ok(Some(about(
        row,
        RotationStage::Unpublished,
        format!("hosts have not been told that {} {change}", row.reference()),
        next_step,
    )))
}

/// An active issuer beside the default. One that a role names is there to stay.
fn spare(tx: &Transaction<'_>, row: &IssuerRow, is_newer: bool) -> Result<Option<Rotation>> {
    if !roles_using_issuer(tx, &row.key)?.is_empty() {
        return Ok(None);
    }
    let name = row.reference();
    let retire = format!("`sshca-cli issuer retire {name}`");
    Ok(Some(match (is_newer, row.default_order) {
        (true, 0) => switch_to(row, RotationStage::Ready),
        (true, _) => about(
            row,
            RotationStage::RolledBack,
            format!("the default went back from {name}"),
            format!(
                "try again with `sshca-cli issuer default {name}`, or give it up with {retire}"
            ),
        ),
        (false, _) => about(
            row,
            RotationStage::Switched,
            format!("a newer issuer is the default, and {name} can still sign"),
            format!("once a new certificate has opened a login, run {retire}"),
        ),
    }))
}

fn retirement(tx: &Transaction<'_>, row: &IssuerRow, now: u64) -> Result<Rotation> {
    let (name, now) = (row.reference(), steady_time(tx, now)?);
    Ok(match end_of_trust(tx, row)? {
        None => about(
            row,
            RotationStage::Retiring,
            format!(
                "{name} is retired, and stays trusted because an imported key may have certificates that the ledger lacks"
            ),
            format!(
                "say how long those may last, with `sshca-cli issuer retire {name} --trust-for DURATION`"
            ),
        ),
        Some(end) if now < end => about(
            row,
            RotationStage::Retiring,
            format!("{name} is retired, and trusted until {}", format_time(end)),
            match (tx.published()?, tx.served_version()?) {
                (None, Some(_)) => "wait until then, or sign its keys again".to_owned(),
                _ => "wait until then, or sign its keys again; then publish".to_owned(),
            },
        ),
        Some(_) => about(
            row,
            RotationStage::Finished,
            format!("{name} is retired and no longer trusted"),
            format!("remove its private key with `sshca-cli issuer delete {name}`"),
        ),
    })
}
