//! A host that enforces the policy of a published directory, and fetches only when it is told to.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use super::company::Machine;
use super::fetcher::{Home, owners_in};
use super::process::output;
use super::{Ca, Usage, unused_name};
use crate::Result;

const PUBLISHED: &str = "published";

pub(crate) struct Follower<'a> {
    ca: &'a Ca,
    home: Home,
}

impl<'a> Follower<'a> {
    /// It has a bundle then, and no policy yet.
    pub(crate) fn enroll(ca: &'a Ca, host: &Machine) -> Result<Self> {
        let home = Home::new(ca, &unused_name("follower")?)?;
        ca.cli(&["publish", PUBLISHED, "--with-policy"])?;
        output(home.enroll(ca, host.name())?.arg(ca.path(PUBLISHED)))?;
        home.enforce(&host.table())?;
        Ok(Self { ca, home })
    }

    /// Publishes the CA's newest files first.
    pub(crate) fn fetch(&self) -> Result<Usage> {
        self.ca.cli(&["publish", PUBLISHED])?;
        self.ca.flush_file_system()?;
        Usage::of(&self.home.command("fetch")?)
    }

    /// For each account that has a file: the users whom it admits.
    pub(crate) fn principals(&self) -> Result<BTreeMap<String, BTreeSet<String>>> {
        let files = fs::read_dir(self.home.principals())?.map(|file| {
            let file = file?;
            let owners = owners_in(&fs::read_to_string(file.path())?);
            Ok((file.file_name().display().to_string(), owners))
        });
        files.collect()
    }
}
