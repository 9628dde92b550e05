//! The old CA, which is made once and serves every benchmark of a run.

use std::cell::OnceCell;
use std::path::PathBuf;

use clap::Args;

use super::{Ca, History};
use crate::Result;

#[derive(Args)]
pub(crate) struct OldCa {
    /// Keep the old CA here, or use and change the one that an earlier run left here
    #[arg(long = "old-ca", value_name = "DIR")]
    directory: Option<PathBuf>,
    #[arg(skip)]
    made: OnceCell<Result<Ca>>,
}

impl OldCa {
    pub(crate) const HISTORY: History = History {
        ended: 1_000_000,
        users: 10_000,
    };

    pub(crate) fn get(&self) -> Result<&Ca> {
        let made = self.made.get_or_init(|| match &self.directory {
            Some(directory) if directory.exists() => Ca::open(directory),
            directory => Ca::init_at(directory.as_deref())?.with_history(Self::HISTORY),
        });
        (made.as_ref()).map_err(|error| format!("no old CA: {error}").into())
    }
}
