//! Checks against files made by other projects. Run them with `make conformance`.

mod data;
mod openssh_keys;
