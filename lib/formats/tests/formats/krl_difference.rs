//! What one KRL revokes beyond another.

use proptest::prelude::*;
use sshca_formats::{Krl, SerialSet};

use crate::krl_support::{Keygen, TestKey, krl_of, seeded, serial_sets};

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn the_difference_is_exactly_what_a_merge_adds(ours in serial_sets(), theirs in serial_sets()) {
        let (issuer, key) = (TestKey::new(1).public(), TestKey::new(2).public());
        let (ours, mut theirs) = (krl_of(&issuer, &ours), krl_of(&issuer, &theirs));
        theirs.ban_key(key.fingerprint());
        let lacking = theirs.beyond(&ours);
        prop_assert_eq!(&lacking.beyond(&ours), &lacking);

        let (mut whole, mut mended) = (ours.clone(), ours);
        whole.merge(&theirs);
        mended.merge(&lacking);
        prop_assert!(theirs.beyond(&mended).is_empty() && !lacking.is_empty());
        prop_assert_eq!(whole, mended);
    }
}

#[test]
fn an_entry_is_covered_however_the_other_list_spells_it() {
    let (issuer, key) = (TestKey::new(1).public(), TestKey::new(2).public());
    let by_openssh = Keygen::new().revoke(None, &format!("serial: 7\nkey: {key}\n"));
    let by_openssh = Krl::parse(&by_openssh).unwrap();
    let mut ours = krl_of(&issuer, &SerialSet::from_iter([7]));
    ours.ban_key(key.fingerprint());
    assert!(ours.beyond(&by_openssh).is_empty());

    // A serial of one issuer does not cover that serial of any issuer.
    let rest = by_openssh.beyond(&ours);
    assert_eq!(rest.explicit_keys().len(), 0);
    assert_eq!(rest.certificate_sections().len(), 1);
}
