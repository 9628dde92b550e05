//! Files, clock, identity and system log, as every sshca program uses them.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

pub mod files;
pub mod sshd;

mod machine;
#[cfg(feature = "syslog")]
mod system_log;

#[cfg(feature = "random")]
pub use machine::random_bytes;
pub use machine::{caller, host_name, now};
#[cfg(feature = "syslog")]
pub use system_log::SystemLog;
