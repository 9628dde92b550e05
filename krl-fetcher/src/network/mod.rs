//! What the host asks of its source and its portal.

pub(crate) mod download;
pub(crate) mod portal;
