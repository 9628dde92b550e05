//! Merging a bundle whose KRL was compacted.

use sshca_formats::{SerialSet, time::DAY};

use super::{TestCa, admin};
use crate::{CertificateStatus, store::Purpose};

#[test]
fn a_range_over_a_long_expired_serial_does_not_make_it_refused() {
    let test = TestCa::new();
    let (expired, live) = (test.sign("a", 1, 60), test.sign("b", 2, 30 * DAY));
    let (expired, live) = (expired.record.serial, live.record.serial);
    test.wait(3 * DAY);
    let mut later = test.bundle();
    let issuer = later.issuers[0].clone();
    (later.version, later.generated_at) = (u64::MAX / 2, test.ca.now());
    later
        .krl
        .revoke_serials(&issuer, &SerialSet::from_iter([expired..=live]));
    let root = test.ca.ledger.read(|tx| tx.current_key(Purpose::Root));
    let root = test.ca.keys.signer(&root.unwrap()).unwrap();
    let file = later.sign(&*root).unwrap();

    test.ca.merge_bundle(&admin(), &file).unwrap();
    let status = |serial| test.ca.certificate(serial).unwrap().1.status;
    assert_eq!(status(expired), CertificateStatus::Expired);
    assert_eq!(status(live), CertificateStatus::Superseded);
    let next = test.bundle();
    assert_eq!(
        next.krl.serials(&issuer),
        Some(&SerialSet::from_iter([live]))
    );
    assert!(next.version > later.version);
}
