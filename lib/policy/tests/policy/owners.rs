//! An owner principal names one user, and is one word to sshd.

use proptest::prelude::*;
use sshca_policy::Prefix;

use crate::{prefix, properties::seeded};

const NAME: &str = "[aA3:%#, \"\n*é]{1,5}|\\PC{1,8}";

proptest! {
    #![proptest_config(seeded(256))]

    /// Since each reads back as what it was made of, no two are the same.
    #[test]
    fn any_names_come_back_from_their_principal(user in NAME, account in NAME, other in NAME) {
        let prefix = prefix();
        let (full, narrow) = (prefix.full(&user), prefix.narrow(&user, &account));
        for (principal, is_full) in [(full, true), (narrow, false)] {
            let is_safe = |c: char| c.is_ascii_alphanumeric() || "._-@+%:".contains(c);
            prop_assert!(principal.chars().all(is_safe) && Prefix::is_reserved(&principal));
            let owner = prefix.owner_in(&["plain".into(), principal]).unwrap();
            prop_assert_eq!((owner.user(), owner.is_full()), (&*user, is_full));
            prop_assert!(owner.may_open(&account));
            prop_assert_eq!(owner.may_open(&other), is_full || other == account);
        }
    }
}

#[test]
fn a_certificate_has_an_owner_only_if_its_principals_agree_and_are_well_formed() {
    let is_full = |endings: &[&str]| {
        let principals = endings.iter().map(|it| format!("{}{it}", prefix()));
        let owner = prefix().owner_in(&Vec::from_iter(principals));
        owner.map(|it| it.is_full())
    };
    assert_eq!(is_full(&[":ann:a", ":ann:b"]), Some(false));
    assert_eq!(is_full(&[":ann", ":ann:a"]), Some(true));
    assert_eq!(is_full(&[":ann:a", ":ann"]), Some(true));
    assert_eq!(is_full(&[]), None);
    for bad in [
        ":bob", ":Ann", "", ":", "0:ann", ":ann:", ":ann:a:b", ":%61nn", ":ann:%3a", ":ann:%FF",
        ":ann:%",
    ] {
        assert_eq!(is_full(&[":ann", bad]), None, "{bad}");
    }
    assert_eq!(prefix().owner_in(&[Prefix::new([1; 8]).full("ann")]), None);
}

#[test]
fn the_prefix_of_any_ca_is_reserved() {
    assert!(
        Prefix::is_reserved("sshca-0123456789abcdef:ann")
            && Prefix::is_reserved("SSHCA-0123456789ABCDEF")
    );
    assert!(!Prefix::is_reserved("sshca-admin") && !Prefix::is_reserved("sshca-0123456789abcdeé"));
    assert_eq!(
        "sshca-abababababababab".parse::<Prefix>().unwrap(),
        prefix()
    );
    assert!("sshca-abababababababab\n".parse::<Prefix>().is_err());
}
