//! A queue in which callers take turns, however much each of them has sent.

use std::collections::{HashMap, VecDeque};

use super::caller::Caller;

pub(super) struct Lanes<T> {
    /// Those who have something waiting. The first is next.
    turns: VecDeque<Caller>,
    waiting: HashMap<Caller, VecDeque<T>>,
    len: usize,
}

impl<T> Default for Lanes<T> {
    fn default() -> Self {
        Self {
            turns: VecDeque::new(),
            waiting: HashMap::new(),
            len: 0,
        }
    }
}

impl<T> Lanes<T> {
    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn len_of(&self, caller: &Caller) -> usize {
        self.waiting.get(caller).map_or(0, VecDeque::len)
    }

    pub(super) fn push(&mut self, caller: Caller, item: T) {
        if !self.waiting.contains_key(&caller) {
            self.turns.push_back(caller.clone());
        }
        self.waiting.entry(caller).or_default().push_back(item);
        self.len += 1;
    }

    pub(super) fn pop(&mut self) -> Option<T> {
        self.pop_of(|_| true).map(|(_, item)| item)
    }

    /// The oldest item of the first caller who `may_go`. That caller then goes to the back.
    pub(super) fn pop_of(&mut self, may_go: impl Fn(&Caller) -> bool) -> Option<(Caller, T)> {
        let caller = self.turns.remove(self.turns.iter().position(may_go)?)?;
        let lane = self.waiting.get_mut(&caller)?;
        let item = lane.pop_front()?;
        match lane.is_empty() {
            true => drop(self.waiting.remove(&caller)),
            false => self.turns.push_back(caller.clone()),
        }
        self.len -= 1;
        Some((caller, item))
    }
}
