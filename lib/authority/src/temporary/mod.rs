//! Access that ends by itself: temporary keys and one-time passwords.

pub(crate) mod keys;
pub(crate) mod otp;
