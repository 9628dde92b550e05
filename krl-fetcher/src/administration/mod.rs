//! The commands with which an administrator sets a host up and looks into it.

pub(crate) mod accounts;
pub(crate) mod doctor;
pub(crate) mod enroll;
pub(crate) mod principals_file;
pub(crate) mod recording;
pub(crate) mod setup;
pub(crate) mod status;

mod account_files;
pub(crate) mod disks;
mod enroll_policy;
mod opk;
mod pam_stack;
mod programs;
mod sshd_config;
mod sudo_defaults;

const MAX_NAMES_LISTED: usize = 20;

/// For a message: the first few names, and how many more there are.
fn listed(names: impl IntoIterator<Item = impl ToString>) -> String {
    let mut names = names.into_iter();
    let first = names.by_ref().take(MAX_NAMES_LISTED);
    let first = Vec::from_iter(first.map(|name| name.to_string())).join(", ");
    match names.count() {
        0 => first,
        more => format!("{first} and {more} more"),
    }
}
