//! What `status` says of the login history.

use serde::Serialize;
use sshca_authority::{Authority, History, HistoryCoverage};

use super::patience::briefly;
use crate::output;

#[derive(Serialize)]
pub(in crate::commands) struct Summary {
    open: u64,
    hosts: HistoryCoverage,
}

impl Summary {
    /// `None` if no host is registered. A history that cannot be read is only a warning, since the
    /// rest of the status still holds.
    pub(in crate::commands) fn of(ca: Authority) -> Option<Self> {
        let read = briefly(move || {
            let history = History::of(&ca);
            Ok((history.count_open()?, history.coverage(None, 0)?))
        });
        let (open, hosts) = read.inspect_err(|it| output::warning(it.message())).ok()?;
        (hosts.registered > 0).then_some(Self { open, hosts })
    }

    pub(in crate::commands) fn describe(&self) -> String {
        let open = format!("{} open", self.open);
        match self.hosts.unknown_count() {
            0 => open,
            count => format!(
                "{open}, and not all are known on {count} of {}; see `sshca-cli logins --open`",
                output::counted(self.hosts.registered, "host")
            ),
        }
    }
}
