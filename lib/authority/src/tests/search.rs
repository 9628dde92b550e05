//! Whichever way the ledger takes to a page, it must be the one that a plain filter gives.

use std::collections::BTreeMap;

use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed, TestRunner},
};
use sshca_formats::time::HOUR;

use super::{TestCa, request};
use crate::{CertificateFilter, CertificateRecord, CertificateStatus, RevocationTarget};

fn fits(record: &CertificateRecord, filter: &CertificateFilter) -> bool {
    let holds = |text: &str, part: &Option<String>| {
        let part = part.as_deref().unwrap_or_default().to_ascii_lowercase();
        text.to_ascii_lowercase().contains(&part)
    };
    holds(&record.user, &filter.user_contains)
        && holds(&record.key_id, &filter.key_id)
        && filter.status.is_none_or(|status| status == record.status)
        && !(filter.hide_superseded && record.status == CertificateStatus::Superseded)
}

#[test]
fn a_search_finds_what_reading_every_record_finds() {
    let test = TestCa::new();
    let user = |number: u64| {
        format!(
            "{}{}",
            ["Al_", "bo", "al-"][number as usize % 3],
            number % 40
        )
    };
    let requests = (0..200).map(|n| request(&user(n), n % 120, HOUR * (1 + n % 2 * 9)));
    let issued = test.sign_all(&requests.collect::<Vec<_>>());
    for record in issued
        .iter()
        .step_by(17)
        .map(|issued| &issued.record)
        .rev()
        .take(4)
    {
        test.revoke(&record.user, RevocationTarget::Serial(record.serial));
    }
    test.wait(2 * HOUR);
    let all = test.ca.certificates(&CertificateFilter::default()).unwrap();
    let statuses: BTreeMap<_, _> = all
        .iter()
        .map(|it| (it.status.as_str(), it.status))
        .collect();
    assert_eq!(statuses.len(), 4);

    let key_ids: Vec<_> = all.iter().map(|record| record.key_id.clone()).collect();
    let part =
        (prop::sample::select(key_ids), 0..14_usize, 1..14_usize).prop_map(|(text, skip, take)| {
            text.to_uppercase()
                .chars()
                .skip(skip)
                .take(take)
                .collect::<String>()
        });
    let filters = (
        prop::option::of("[aAbo_%-]{0,2}[0-3]{0,2}"),
        prop::option::of(part),
        prop::option::of(prop::sample::select(
            statuses.into_values().collect::<Vec<_>>(),
        )),
        any::<bool>(),
    );
    let config = Config {
        rng_seed: RngSeed::Fixed(9),
        failure_persistence: None,
        ..Config::default()
    };
    let check = |(user_contains, key_id, status, hide_superseded)| {
        let filter = CertificateFilter {
            user_contains,
            key_id,
            status,
            hide_superseded,
            limit: Some(20),
            ..CertificateFilter::default()
        };
        let wanted: Vec<_> = all
            .iter()
            .filter(|it| fits(it, &filter))
            .map(|it| it.serial)
            .collect();
        let (page, total) = test.ca.certificate_page(&filter).unwrap();
        prop_assert_eq!(total, wanted.len() as u64);
        prop_assert!(
            page.iter()
                .map(|it| it.serial)
                .eq(wanted.into_iter().take(20))
        );
        Ok(())
    };
    TestRunner::new(config).run(&filters, check).unwrap();
}
