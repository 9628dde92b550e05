//! The thread of `run` that keeps the accounts, so that a slow tool holds up nothing else.

use std::io;
use std::path::Path;
use std::sync::mpsc::{self, Sender};

use sshca_host::HostConfig;

use super::{AccountsNote, sync};
use crate::enforcement::logins::Enforced;
use crate::enforcement::run::spawn_vital;
use crate::output;

pub(crate) struct Worker(Sender<HostConfig>);

impl Worker {
    /// `on_change` is called when a login was ended, or there is something new to report.
    pub(crate) fn start(
        config_path: &Path,
        on_change: impl Fn(Enforced) + Send + 'static,
    ) -> io::Result<Self> {
        let (sender, rounds) = mpsc::channel::<HostConfig>();
        let path = config_path.to_owned();
        spawn_vital(move || {
            let mut known = None;
            while let Ok(first) = rounds.recv() {
                let config = rounds.try_iter().last().unwrap_or(first);
                let enforced = sync(&path, &config, None);
                enforced.problems.iter().for_each(|it| output::warn(it));
                let note = AccountsNote::load(&config);
                if note != known || !enforced.ended.is_empty() {
                    on_change(enforced);
                }
                known = note;
            }
        })?;
        Ok(Self(sender))
    }

    /// Call it once a bundle, a policy or the clock may have changed somebody's rights.
    pub(crate) fn wake(&self, config: &HostConfig) {
        if config.accounts().is_some() || AccountsNote::path(config).exists() {
            let _ = self.0.send(config.clone());
        }
    }
}
