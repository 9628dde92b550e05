use std::fs;

use sshca_formats::{Krl, time::DAY};

use super::{TestCa, request};
use crate::{Issued, RevocationTarget, ca::publishing::MAX_GATHERED};

impl TestCa {
    /// The bundle's version, and whether `revoked_keys` refuses `issued`.
    fn caught_up(&self, issued: &Issued) -> (u64, bool) {
        self.ca.catch_up_after_signing().unwrap();
        let krl = Krl::parse(&fs::read(self.ca.dir.revoked_keys()).unwrap()).unwrap();
        assert_eq!(krl, self.ca.krl().unwrap());
        let is_refused = krl.check_certificate(&issued.certificate).is_some();
        (self.ca.bundle_state().unwrap().version, is_refused)
    }
}

#[test]
fn superseding_is_in_revoked_keys_at_once_and_in_the_next_bundle() {
    let ca = TestCa::new();
    let first = ca.sign("alice", 1, DAY);
    let (version, is_refused) = ca.caught_up(&first);
    assert!(!is_refused && !ca.ca.status().unwrap().bundle_is_behind);

    let second = ca.sign("alice", 1, DAY);
    assert_eq!(ca.caught_up(&first), (version, true));
    assert_eq!(ca.caught_up(&second), (version, false));
    assert!(ca.ca.status().unwrap().bundle_is_behind);

    let other = ca.sign("bob", 2, DAY);
    ca.revoke("bob", RevocationTarget::Serial(other.record.serial));
    assert_eq!(ca.caught_up(&other), (version + 1, true));
    let bundle = ca.bundle();
    assert_eq!(bundle.version, version + 1);
    assert!(bundle.krl.check_certificate(&first.certificate).is_some());
}

#[test]
fn only_so_many_superseded_serials_wait_for_a_bundle() {
    let ca = TestCa::new();
    let first = ca.sign("alice", 1, DAY);
    let (version, _) = ca.caught_up(&first);
    ca.sign_all(&vec![request("alice", 1, DAY); MAX_GATHERED as usize]);
    assert_eq!(ca.caught_up(&first), (version, true));
    ca.sign("alice", 1, DAY);
    assert_eq!(ca.caught_up(&first), (version + 1, true));
}
