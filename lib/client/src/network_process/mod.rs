//! Keeps root off the network.
//!
//! After [`separate`], a [`Client`](crate::Client) of root's opens no socket. It starts the program
//! again as a *network process*, which gives up root, makes the request and passes the answer back.
//! Each request gets a new process, so that one answer cannot influence the next. Only a persistent
//! client keeps its process, for the sake of the connection.

#[cfg(feature = "fuzzing")]
pub mod fuzzing;

mod child;
mod filters;
mod frames;
mod launcher;
mod messages;
mod privileges;
mod remote;

use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock};
use std::{env, io};

use nix::unistd::geteuid;

use self::launcher::Launcher;
use self::messages::Confinement;
pub(crate) use self::remote::Remote;

/// The only argument of a network process.
const ARGUMENT: &str = "--network-process";

static SEPARATION: OnceLock<Separation> = OnceLock::new();

struct Separation {
    launcher: Launcher,
    warn: fn(&str),
    /// The most that is not known to be fatal here.
    confinement: Mutex<Confinement>,
    stayed_root: AtomicBool,
}

/// Does the work of a network process, if this program was started as one. A program that calls
/// [`separate`] must call this first in `main`, and exit with the status that it gives.
pub fn serve_if_asked() -> Option<ExitCode> {
    let is_asked = env::args_os().skip(1).eq([ARGUMENT]);
    is_asked.then(|| child::serve().map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS))
}

/// From now on, every new client works through a network process. It does nothing unless the caller
/// is root. `warn` is told when such a process hangs, or cannot give up root.
pub fn separate(warn: fn(&str)) -> io::Result<()> {
    if geteuid().is_root() && SEPARATION.get().is_none() {
        let launcher = Launcher::start()?;
        SEPARATION.get_or_init(|| Separation {
            launcher,
            warn,
            confinement: Mutex::new(Confinement::UserAndFilter),
            stayed_root: AtomicBool::new(false),
        });
    }
    Ok(())
}

/// After [`separate`], has the kernel refuse all but Unix sockets to this thread, and to the threads
/// and programs that it starts. This is a second line of defence, and not every system allows it.
pub fn forbid_network_sockets() {
    if SEPARATION.get().is_some() && (filters::has_none() || remote::survives_adding_a_filter()) {
        filters::forbid_network_sockets();
    }
}

/// Whether the latest network process was not allowed to give up root.
pub fn stayed_root() -> bool {
    let separation = SEPARATION.get();
    separation.is_some_and(|separation| separation.stayed_root.load(Ordering::Relaxed))
}
