//! The values that one label has across a fleet, indexed so that a pattern need not try each.

use std::{cell::OnceCell, collections::HashMap};

use super::selection::{Hosts, Selection};
use crate::selector::{WILDCARDS, matches, matches_in_any_case};

pub(super) struct Values {
    sorted: Vec<Value>,
    /// The hosts that have the label.
    pub(super) holders: Selection,
    /// The places in `sorted` of the values that hold each run of three bytes, in lower case.
    by_triple: OnceCell<HashMap<[u8; 3], Vec<u32>>>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Value {
    lower: String,
    written: String,
    hosts: Vec<usize>,
    /// As [`bytes_in`] gives them.
    bytes: u128,
}

impl Values {
    pub(super) fn of(places: HashMap<&str, Vec<usize>>, mut holders: Hosts) -> Self {
        holders.extend(places.values().flatten().copied());
        let value = |(written, hosts): (&str, _)| Value {
            lower: written.to_ascii_lowercase(),
            written: written.to_owned(),
            hosts,
            bytes: bytes_in(written),
        };
        let mut sorted = Vec::from_iter(places.into_iter().map(value));
        sorted.sort_unstable();
        Self {
            sorted,
            holders: Selection::of(holders),
            by_triple: OnceCell::new(),
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &str> {
        self.sorted.iter().map(|value| value.written.as_str())
    }

    /// The places of the hosts whose value matches.
    pub(super) fn matching(&self, pattern: &str, in_any_case: bool) -> Vec<usize> {
        let (mut hosts, needed) = (Vec::new(), bytes_in(&pattern.replace(WILDCARDS, "")));
        let fits = |value: &str| match in_any_case {
            true => matches_in_any_case(pattern, value),
            false => matches(pattern, value),
        };
        let try_value = |value: &Value| {
            if value.bytes & needed == needed && fits(&value.written) {
                hosts.extend(&value.hosts);
            }
        };
        let lower = pattern.to_ascii_lowercase();
        let near = self.starting_like(&lower);
        match self.holding_a_part_of(&lower) {
            Some(fewer) if fewer.len() < near.len() => {
                let values = fewer.iter().filter_map(|at| self.sorted.get(*at as usize));
                values.for_each(try_value);
            }
            _ => near.iter().for_each(try_value),
        }
        hosts
    }

    fn starting_like(&self, pattern: &str) -> &[Value] {
        let start = pattern.split(WILDCARDS).next().unwrap_or_default();
        let first = self.sorted.partition_point(|it| it.lower.as_str() < start);
        let rest = self.sorted.get(first..).unwrap_or_default();
        let count = rest.partition_point(|it| match start == pattern {
            true => it.lower == start,
            false => it.lower.starts_with(start),
        });
        rest.get(..count).unwrap_or_default()
    }

    /// The values that hold the rarest three bytes in a row after the pattern's first wildcard.
    fn holding_a_part_of(&self, pattern: &str) -> Option<&[u32]> {
        let holding = |triple| {
            let index = self.by_triple.get_or_init(|| self.index_triples());
            index.get(triple).map_or(&[][..], Vec::as_slice)
        };
        let triples = pattern.split(WILDCARDS).skip(1).flat_map(triples_in);
        triples.map(holding).min_by_key(|places| places.len())
    }

    fn index_triples(&self) -> HashMap<[u8; 3], Vec<u32>> {
        let mut index = HashMap::<_, Vec<_>>::new();
        for (value, place) in self.sorted.iter().zip(0..) {
            for triple in triples_in(&value.lower) {
                index.entry(*triple).or_default().push(place);
            }
        }
        index
    }
}

/// A bit for each byte, in lower case. A value that lacks one of a pattern's cannot match it.
fn bytes_in(text: &str) -> u128 {
    let bits = text.bytes().map(|it| 1 << (it.to_ascii_lowercase() % 128));
    bits.fold(0, |all, bit| all | bit)
}

fn triples_in(text: &str) -> impl Iterator<Item = &[u8; 3]> {
    text.as_bytes().windows(3).filter_map(<[u8]>::first_chunk)
}
