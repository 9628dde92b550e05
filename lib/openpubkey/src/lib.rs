//! OpenPubkey: logins whose only authority is an OpenID provider.

#![forbid(unsafe_code)]
