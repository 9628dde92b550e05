//! The one rule for comparing user names.

/// Whether two names mean the same user: they may differ only in the case of the letters A to Z.
///
/// Every other character must be the same. Unicode's rules would make the Kelvin sign a `k` and
/// the long s an `s`, and so let one person pass for another.
///
/// This is not for accounts or principals, which sshd compares exactly.
pub fn same_user(one: &str, other: &str) -> bool {
    one.eq_ignore_ascii_case(other)
}
