//! Many hosts, indexed so that a rule selects among them without trying each.

use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet, HashMap, HashSet},
    rc::Rc,
};

use super::{
    selection::{Hosts, Selection},
    values::Values,
};
use crate::{
    Labels, Rules,
    selector::{Selector, WILDCARDS},
};

/// The hosts that a policy is judged against.
#[derive(Default)]
pub struct Fleet {
    titles: Vec<String>,
    labels: Vec<Labels>,
    by_key: BTreeMap<String, Values>,
    by_pattern: Remembered<(String, String)>,
    by_selector: Remembered<Selector>,
    /// Every selection that was made, so that equal ones are kept once.
    selections: RefCell<HashSet<Rc<Selection>>>,
}

/// By what was asked, and by whether a denial asked it.
type Remembered<K> = RefCell<HashMap<(K, bool), Rc<Selection>>>;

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
        let stand_in = |kind: Vec<(&String, &String)>| {
            let (mut labels, mut title) = (Labels::default(), Selector::default());
            for (key, pattern) in kind {
                labels.set(key, &pattern.replace(WILDCARDS, "x")).ok()?;
                title.0.insert(key.clone(), vec![pattern.clone()]);
            }
            Some((title.to_string(), labels.with_some_name()))
        };
        let (titles, hosts) = kinds.into_iter().filter_map(stand_in).unzip();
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
        let places = self.by_key.get(Labels::NAME)?.matching(name, false);
        self.labels.get(*places.first()?)
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = &str> {
        self.by_key.keys().map(String::as_str)
    }

    pub(crate) fn values_of(&self, key: &str) -> impl Iterator<Item = &str> {
        self.by_key.get(key).into_iter().flat_map(Values::iter)
    }

    /// The hosts that have the label, with a value that matches.
    pub(crate) fn matching(&self, key: &str, pattern: &str, is_denial: bool) -> Rc<Selection> {
        let question = ((key.to_owned(), pattern.to_owned()), is_denial);
        let work_out = || {
            let mut hosts = self.none();
            let values = self.by_key.get(key).into_iter();
            hosts.extend(values.flat_map(|it| it.matching(pattern, is_denial)));
            self.keep(hosts)
        };
        let mut known = self.by_pattern.borrow_mut();
        Rc::clone(known.entry(question).or_insert_with(work_out))
    }

    /// As [`Selector::selects`].
    pub(crate) fn selected(&self, selector: &Selector) -> Rc<Selection> {
        self.select(selector, false)
    }

    /// As [`Selector::may_select`].
    pub(super) fn denied(&self, selector: &Selector) -> Rc<Selection> {
        self.select(selector, true)
    }

    pub(super) fn titles(&self, places: impl Iterator<Item = usize>) -> Vec<String> {
        let titles = places.filter_map(|place| self.titles.get(place));
        titles.cloned().collect()
    }

    pub(super) fn none(&self) -> Hosts {
        Hosts::with_capacity(self.len())
    }

    pub(super) fn all(&self) -> Hosts {
        let mut all = self.none();
        all.insert_range(..);
        all
    }

    /// Equal sets get the same address, which lasts as long as the fleet.
    pub(super) fn keep(&self, hosts: Hosts) -> Rc<Selection> {
        let (selection, mut kept) = (Selection::of(hosts), self.selections.borrow_mut());
        kept.get(&selection).cloned().unwrap_or_else(|| {
            let selection = Rc::new(selection);
            kept.insert(Rc::clone(&selection));
            selection
        })
    }

    fn select(&self, selector: &Selector, is_denial: bool) -> Rc<Selection> {
        let work_out = || {
            let mut hosts = self.all();
            for (key, patterns) in &selector.0 {
                let mut fitting = match is_denial {
                    true => self.lacking(key),
                    false => self.none(),
                };
                for pattern in patterns {
                    self.matching(key, pattern, is_denial).add_to(&mut fitting);
                }
                hosts.intersect_with(&fitting);
            }
            self.keep(hosts)
        };
        let mut known = self.by_selector.borrow_mut();
        let known = known.entry((selector.clone(), is_denial));
        Rc::clone(known.or_insert_with(work_out))
    }

    fn lacking(&self, key: &str) -> Hosts {
        let mut hosts = self.all();
        if let Some(values) = self.by_key.get(key) {
            values.holders.remove_from(&mut hosts);
        }
        hosts
    }

    fn titled(titles: Vec<String>, labels: Vec<Labels>) -> Self {
        let mut places = BTreeMap::<_, HashMap<_, Vec<_>>>::new();
        for (place, host) in labels.iter().enumerate() {
            for (key, value) in host.iter() {
                let values = places.entry(key).or_default();
                values.entry(value).or_default().push(place);
            }
        }
        let index = |(key, values): (&str, _)| {
            let none = Hosts::with_capacity(labels.len());
            (key.to_owned(), Values::of(values, none))
        };
        Self {
            by_key: places.into_iter().map(index).collect(),
            titles,
            labels,
            ..Self::default()
        }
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
