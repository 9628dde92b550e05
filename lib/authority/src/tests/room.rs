use sshca_formats::{Krl, SerialSet};

use super::{TestCa, admin, key};
use crate::{Error, ImportOptions, ImportReport};

/// Lists a serial for each of these foreign issuers. They are the cheapest count to fill.
fn import_krl(test: &TestCa, issuers: std::ops::Range<u64>) -> Result<ImportReport, Error> {
    let mut krl = Krl::default();
    for number in issuers {
        krl.revoke_serials(&key(number), &SerialSet::from_iter([7]));
    }
    let options = ImportOptions::default();
    test.ca.import_krl(&admin(), &krl, false, &options)
}

fn import_llng(test: &TestCa, status: &str) -> Result<ImportReport, Error> {
    let record = serde_json::json!({ "serial": "100", "user": "carol", "key_id": "carol", "principals": "carol", "issued_at": 1, "expires_at": 2, "status": status });
    let records = [serde_json::from_value(record).unwrap()];
    let options = ImportOptions::default();
    test.ca.import_llng(&admin(), &records, None, &options)
}

#[test]
fn imports_leave_a_bundle_room_for_later_revocations() {
    let assert_no_room = |outcome: Result<ImportReport, Error>| {
        let refusal = outcome.unwrap_err().to_string();
        assert!(refusal.contains("more than 5000 issuers"), "{refusal}");
    };
    let full = TestCa::new();
    import_krl(&full, 0..5000).unwrap();
    assert_no_room(import_krl(&full, 5000..5001));
    assert_no_room(import_llng(&full, "revoked"));
    assert_eq!(import_llng(&full, "expired").unwrap().added, 1);

    assert_eq!(import_llng(&TestCa::new(), "revoked").unwrap().revoked, 1);
}
