//! Putting the CA's word into force: installing what sshd trusts, answering the PAM module, and
//! ending revoked logins.

pub(crate) mod accounts;
pub(crate) mod broker;
pub(crate) mod fetch;
pub(crate) mod keeping;
pub(crate) mod llng;
pub(crate) mod logins;
pub(crate) mod policy;
pub(crate) mod record;
pub(crate) mod run;
pub(crate) mod update;

mod metrics;
mod round;
mod signals;
