//! Looking after a CA: its status, backups, imports, exports and moving its ledger.

pub(crate) mod backup;
pub(crate) mod consolidating;
pub(crate) mod import;
pub(crate) mod status;
pub(crate) mod users;

mod export;
mod moving;
mod overview;
mod pruning;
