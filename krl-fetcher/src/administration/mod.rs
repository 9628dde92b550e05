//! The commands with which an administrator sets a host up and looks into it.

pub(crate) mod doctor;
pub(crate) mod enroll;
pub(crate) mod setup;
pub(crate) mod status;

pub(crate) mod disks;
mod opk;
mod pam_stack;
mod sshd_config;
