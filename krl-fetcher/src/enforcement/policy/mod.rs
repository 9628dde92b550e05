//! The access policy on this host.

use sshca_host::HostConfig;
use sshca_policy::{Document, HostPart};

use crate::error::Error;

/// A verified policy, and what this host makes of it.
pub(crate) struct Obtained {
    pub(crate) document: Document,
    pub(crate) part: HostPart,
}

/// What is in force.
#[derive(Default)]
pub(crate) struct Standing {
    pub(crate) version: Option<u64>,
    pub(crate) revision: Option<u64>,
    pub(crate) part: Option<HostPart>,
    pub(crate) problems: Vec<String>,
}

pub(crate) fn obtain(_: &HostConfig) -> Result<Obtained, Error> {
    Err(Error::Usage("this host can have no policy".into()))
}

pub(crate) fn standing(_: &HostConfig) -> Standing {
    Standing::default()
}

pub(crate) fn remove(_: &HostConfig) -> Result<(), Error> {
    Ok(())
}

impl Obtained {
    pub(crate) fn install(&self, _: &HostConfig) -> Result<(), Error> {
        Ok(())
    }
}
