//! Many hosts, indexed so that a rule selects among them without trying each.

use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet, HashMap},
    rc::Rc,
};

use fixedbitset::FixedBitSet;

use crate::{
    Labels, Rules,
    selector::{Selector, matches, matches_in_any_case},
};

/// A set of a fleet's hosts, by their places.
pub(crate) type Hosts = FixedBitSet;

/// The hosts that a policy is judged against.
#[derive(Default)]
pub struct Fleet {
    titles: Vec<String>,
    labels: Vec<Labels>,
    by_key: BTreeMap<String, Values>,
    /// By selector, and by whether it is a denial's.
    selections: RefCell<HashMap<(Selector, bool), Rc<Hosts>>>,
}

/// The values of one label.
struct Values {
    /// In lower case, as written, and the host's place. They are sorted.
    sorted: Vec<(String, String, Vec<usize>)>,
    lacking: Hosts,
}

impl Fleet {
    /// Hosts with these labels, their names among them.
    pub fn new(hosts: Vec<Labels>) -> Self {
        let name = |labels: &Labels| labels.get(Labels::NAME).unwrap_or_default().to_owned();
        Self::titled(hosts.iter().map(name).collect(), hosts)
    }

    /// Stands in for hosts that the CA does not know: one for each kind that the rules describe.
    pub fn described_by<'a>(all: impl IntoIterator<Item = &'a Rules>) -> Self {
        let selectors = all.into_iter().flat_map(|it| &it.allow).map(|it| &it.hosts);
        let kinds: BTreeSet<Vec<(&String, &String)>> = selectors.flat_map(kinds_in).collect();
        let (mut titles, mut hosts) = (Vec::new(), Vec::new());
        for kind in kinds {
            let mut labels = Labels::default();
            let example = |pattern: &str| pattern.replace(['*', '?'], "x");
            let unnamed = labels.set(Labels::NAME, "unnamed");
            let mut pairs = kind.iter();
            if unnamed
                .and(pairs.try_for_each(|(key, it)| labels.set(key, &example(it))))
                .is_ok()
            {
                let pairs = kind
                    .iter()
                    .map(|(key, it)| ((*key).clone(), vec![(*it).clone()]));
                titles.push(Selector(pairs.collect()).to_string());
                hosts.push(labels);
            }
        }
        Self::titled(titles, hosts)
    }

    /// How many hosts there are.
    pub fn len(&self) -> usize {
        self.labels.len()
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.labels.is_empty()
    }

    pub(crate) fn labels_of(&self, name: &str) -> Option<&Labels> {
        let values = self.by_key.get(Labels::NAME)?;
        let (_, _, places) = values.near(name).find(|(_, value, _)| value == name)?;
        self.labels.get(*places.first()?)
    }

    pub(crate) fn titles(&self, hosts: &Hosts) -> Vec<String> {
        let titles = hosts.ones().filter_map(|place| self.titles.get(place));
        titles.cloned().collect()
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = &str> {
        self.by_key.keys().map(String::as_str)
    }

    pub(crate) fn values_of(&self, key: &str) -> impl Iterator<Item = &str> {
        let values = self.by_key.get(key).into_iter().flat_map(|it| &it.sorted);
        values.map(|(_, value, _)| value.as_str())
    }

    pub(crate) fn has(&self, key: &str, pattern: &str) -> bool {
        let values = self.by_key.get(key).into_iter();
        let mut values = values.flat_map(|it| it.near(pattern));
        values.any(|(_, value, _)| matches(pattern, value))
    }

    pub(crate) fn none(&self) -> Hosts {
        Hosts::with_capacity(self.len())
    }

    pub(crate) fn all(&self) -> Hosts {
        let mut all = self.none();
        all.insert_range(..);
        all
    }

    /// As [`Selector::selects`].
    pub(crate) fn selected(&self, selector: &Selector) -> Rc<Hosts> {
        self.select(selector, false)
    }

    /// As [`Selector::may_select`].
    pub(crate) fn denied(&self, selector: &Selector) -> Rc<Hosts> {
        self.select(selector, true)
    }

    fn select(&self, selector: &Selector, is_denial: bool) -> Rc<Hosts> {
        let work_out = || {
            let mut hosts = self.all();
            for (key, patterns) in &selector.0 {
                match self.by_key.get(key) {
                    Some(values) => hosts.intersect_with(&values.matching(patterns, is_denial)),
                    None if is_denial => {}
                    None => hosts.clear(),
                }
            }
            Rc::new(hosts)
        };
        let mut known = self.selections.borrow_mut();
        Rc::clone(
            known
                .entry((selector.clone(), is_denial))
                .or_insert_with(work_out),
        )
    }

    fn titled(titles: Vec<String>, labels: Vec<Labels>) -> Self {
        let mut places = BTreeMap::<_, HashMap<_, Vec<_>>>::new();
        for (place, host) in labels.iter().enumerate() {
            for (key, value) in host.iter() {
                let values = places.entry(key).or_default();
                values.entry(value).or_default().push(place);
            }
        }
        let index = |(key, values): (&str, _)| (key.to_owned(), Values::of(values, labels.len()));
        Self {
            by_key: places.into_iter().map(index).collect(),
            selections: RefCell::default(),
            titles,
            labels,
        }
    }
}

impl Values {
    fn of(places: HashMap<&str, Vec<usize>>, count: usize) -> Self {
        let mut lacking = Hosts::with_capacity(count);
        lacking.extend(places.values().flatten().copied());
        lacking.toggle_range(..);
        let entry = |(value, at): (&str, _)| (value.to_ascii_lowercase(), value.to_owned(), at);
        let mut sorted = Vec::from_iter(places.into_iter().map(entry));
        sorted.sort_unstable();
        Self { sorted, lacking }
    }

    /// The values that start as the pattern does, in any case.
    fn near(&self, pattern: &str) -> impl Iterator<Item = &(String, String, Vec<usize>)> + use<'_> {
        let start = pattern.split(['*', '?']).next().unwrap_or_default();
        let (is_whole, start) = (start == pattern, start.to_ascii_lowercase());
        let first = self.sorted.partition_point(|(lower, ..)| *lower < start);
        let rest = self.sorted.get(first..).unwrap_or_default().iter();
        rest.take_while(move |(lower, ..)| match is_whole {
            true => *lower == start,
            false => lower.starts_with(&start),
        })
    }

    fn matching(&self, patterns: &[String], is_denial: bool) -> Hosts {
        let (mut hosts, fits) = match is_denial {
            true => (
                self.lacking.clone(),
                matches_in_any_case as fn(&str, &str) -> bool,
            ),
            false => (Hosts::with_capacity(self.lacking.len()), matches as _),
        };
        for pattern in patterns {
            let values = self.near(pattern).filter(|(_, it, _)| fits(pattern, it));
            hosts.extend(values.flat_map(|(.., places)| places).copied());
        }
        hosts
    }
}

/// Enough combinations of a selector's patterns that each pattern is in one.
fn kinds_in(selector: &Selector) -> impl Iterator<Item = Vec<(&String, &String)>> {
    let count = selector.0.values().map(Vec::len).max().unwrap_or(1);
    (0..count).map(|turn| {
        let pairs = selector.0.iter();
        let pairs = pairs.filter_map(|(key, all)| Some((key, all.get(turn).or(all.last())?)));
        pairs.collect()
    })
}
