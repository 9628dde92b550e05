//! `SerialSet` against a plain set of numbers.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use proptest::collection::vec;
use proptest::prelude::*;
use sshca_formats::SerialSet;

use crate::krl_support::seeded;

/// Short ranges, some of them empty, crowded at both ends of `u64`.
fn ranges() -> impl Strategy<Value = Vec<RangeInclusive<u64>>> {
    let first = prop_oneof![0..60u64, u64::MAX - 60..=u64::MAX];
    let range = (first, -1..9i64).prop_map(|(n, extra)| n..=n.saturating_add_signed(extra));
    vec(range, 0..20)
}

fn both(ranges: &[RangeInclusive<u64>]) -> (SerialSet, BTreeSet<u64>) {
    let ranges = ranges.iter().cloned();
    (ranges.clone().collect(), ranges.flatten().collect())
}

/// The members, having checked that the runs are sorted and apart.
fn members(set: &SerialSet) -> BTreeSet<u64> {
    for (lower, upper) in set.ranges().zip(set.ranges().skip(1)) {
        assert!(lower.end() + 1 < *upper.start(), "{set:?}");
    }
    assert!(set.ranges().all(|range| !range.is_empty()), "{set:?}");
    set.ranges().flatten().collect()
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn holds_what_was_put_in_whatever_the_order(ranges in ranges()) {
        let (collected, model) = both(&ranges);
        let mut inserted = SerialSet::default();
        for range in ranges {
            inserted.insert_range(range);
        }
        prop_assert_eq!(&members(&collected), &model);
        prop_assert_eq!(&inserted, &collected);
        prop_assert_eq!(collected.len(), model.len() as u128);
        for serial in (0..80).chain(u64::MAX - 80..=u64::MAX) {
            prop_assert_eq!(collected.contains(serial), model.contains(&serial));
        }
    }

    #[test]
    fn union_and_difference_match_the_model(left in ranges(), right in ranges()) {
        let ((left, left_model), (right, right_model)) = (both(&left), both(&right));
        prop_assert_eq!(members(&left.union(&right)), &left_model | &right_model);
        prop_assert_eq!(members(&left.difference(&right)), &left_model - &right_model);
    }

    #[test]
    fn bridging_fills_the_coverable_gaps_and_nothing_else(set in ranges(), coverable in ranges()) {
        let ((set, model), (coverable, coverable_model)) = (both(&set), both(&coverable));
        let mut expected = model.clone();
        for (below, above) in model.iter().zip(model.iter().skip(1)) {
            let gap = below + 1..*above;
            if gap.clone().all(|serial| coverable_model.contains(&serial)) {
                expected.extend(gap);
            }
        }
        let bridged = members(&set.bridged(&coverable));
        prop_assert!(bridged.is_subset(&(&model | &coverable_model)));
        prop_assert_eq!(bridged, expected);
    }
}

#[test]
fn counts_every_serial_there_is() {
    let mut all = SerialSet::from_iter([1..=u64::MAX]);
    all.insert(0);
    assert_eq!((all.len(), all.run_count()), (1 << 64, 1));
    assert!(all.difference(&all).is_empty());
}
