//! The routes that LemonLDAP::NG's scripts and clients know.

pub(crate) mod ssh;
