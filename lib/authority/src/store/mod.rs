//! The ledger: its SQL, its two engines and its migrations. It stores what it is told and refuses
//! nothing; the rules are in the subjects above it.

mod dump;
mod engine;
mod history;
mod ledger;
mod migrations;
mod postgres;
mod queries;
mod seal;
mod spool;
mod sqlite;
mod syslog;
mod transfer;
mod turnstile;
mod value;

pub use postgres::address::Database;

pub(crate) use dump::{Bytes, Cell, Loader};
pub(crate) use engine::Transaction;
pub(crate) use history::{
    Closing, HistoryFile, HistoryStore, HistoryTransaction, HostProgress, HostSlice, ObservedRow,
    OpenRow, ReportingHost, StreamProgress, UseRow,
};
pub(crate) use ledger::Ledger;
pub(crate) use migrations::FORMAT;
#[cfg(test)]
pub(crate) use migrations::Migration;
pub(crate) use queries::{
    access::CentralTokenRow,
    audit::TrailEnd,
    batch::SigningPolicy,
    certificates::{CertificateRow, NewCertificate},
    derived::{Derived, Lists},
    grants::{DeviceGrant, GrantState},
    issuers::IssuerRow,
    keys::{KeyRow, Purpose},
    otp::OtpRow,
    policy::PolicyState,
    proofs::JoinClaim,
    revocations::Order,
    temporary::TemporaryRow,
};
pub(crate) use transfer::{elsewhere, occupied};
