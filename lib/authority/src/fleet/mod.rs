//! Registered hosts: their enrolment, their questions about access, and their certificates.

pub(crate) mod access;
pub(crate) mod history;
pub(crate) mod hosts;
pub(crate) mod policy;
pub(crate) mod proven;
pub(crate) mod requests;
pub(crate) mod webhooks;
