//! What the host asks of its source and its portal. Root only words the requests and judges the
//! answers: an unprivileged [`network_process`] carries them.

pub(crate) mod download;
pub(crate) mod freshness;
pub(crate) mod policy;
pub(crate) mod portal;

use sshca_client::network_process;

use crate::args::Command;
use crate::error::Error;
use crate::output;

/// Call it before any thread starts, since only later threads inherit the kernel's filter.
pub(crate) fn keep_root_off(command: &Command) -> Result<(), Error> {
    let separate = || network_process::separate(output::warn).map_err(Error::Thread);
    match command {
        Command::Enroll(_) | Command::Fetch(_) | Command::Run | Command::Accounts(_) => {
            separate()?;
            network_process::forbid_network_sockets();
        }
        // These run sshd to test its settings, and it would inherit the filter.
        Command::Doctor(_) | Command::Setup(_) => separate()?,
        // These ask nobody.
        Command::Status
        | Command::History(_)
        | Command::PrintPrincipals(_)
        | Command::Manual(_) => {}
    }
    Ok(())
}
