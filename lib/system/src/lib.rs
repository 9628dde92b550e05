//! Files, clock, identity and system log, as every sshca program uses them.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

pub mod files;
pub mod sshd;

mod machine;
mod system_log;

pub use machine::{caller, host_name, now, random_bytes};
pub use system_log::SystemLog;
