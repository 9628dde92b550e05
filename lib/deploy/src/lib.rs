//! Temporary lines in a remote authorized_keys, over the system's ssh.
//!
//! The server needs nothing of ours: `edit.sh` travels on ssh's standard input.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod error;
mod names;
mod provisioner;
mod run;

pub use error::DeployError;
pub use names::{Account, NameError, Server};
pub use provisioner::{Grant, Provisioner};
