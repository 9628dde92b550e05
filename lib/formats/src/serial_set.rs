//! Sets of certificate serials, held as runs so that a million consecutive ones cost nothing.

use std::ops::RangeInclusive;

/// A set of serials: sorted ranges that neither overlap nor touch.
///
/// Collecting from an iterator is the quick way to build one from serials in any order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SerialSet {
    runs: Vec<Run>,
}

impl SerialSet {
    /// Adds one serial. Constant time when serials arrive in ascending order.
    pub fn insert(&mut self, serial: u64) {
        self.insert_range(serial..=serial);
    }

    /// Adds every serial of the range. An empty range adds nothing.
    pub fn insert_range(&mut self, range: RangeInclusive<u64>) {
        let Some(mut new) = Run::from_range(range) else {
            return;
        };
        if self.runs.last().is_none_or(|run| run.first <= new.first) {
            append(&mut self.runs, new);
            return;
        }
        let start = self.runs.partition_point(|run| run.is_apart_below(new));
        let end = self.runs.partition_point(|run| !new.is_apart_below(*run));
        for joined in self.runs.get(start..end).unwrap_or_default() {
            new.first = new.first.min(joined.first);
            new.last = new.last.max(joined.last);
        }
        self.runs.splice(start..end, [new]);
    }

    /// Whether the set holds this serial, by binary search.
    pub fn contains(&self, serial: u64) -> bool {
        let index = self.runs.partition_point(|run| run.last < serial);
        self.runs.get(index).is_some_and(|run| run.first <= serial)
    }

    /// The runs of consecutive serials, in ascending order.
    pub fn ranges(
        &self,
    ) -> impl DoubleEndedIterator<Item = RangeInclusive<u64>> + ExactSizeIterator + Clone + '_ {
        self.runs.iter().map(|run| run.first..=run.last)
    }

    /// The number of runs, which is what the size of a KRL grows with.
    pub fn run_count(&self) -> usize {
        self.runs.len()
    }

    /// The number of serials. The full set has one more than a `u64` can count.
    pub fn len(&self) -> u128 {
        self.runs.iter().map(|run| run.len()).sum()
    }

    /// Whether the set holds no serial.
    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    /// The serials that are in either set.
    #[must_use]
    pub fn union(&self, other: &Self) -> Self {
        let mut runs = Vec::with_capacity(self.runs.len().max(other.runs.len()));
        let mut theirs = other.runs.iter().copied().peekable();
        for &ours in &self.runs {
            while let Some(earlier) = theirs.next_if(|run| run.first < ours.first) {
                append(&mut runs, earlier);
            }
            append(&mut runs, ours);
        }
        theirs.for_each(|run| append(&mut runs, run));
        Self { runs }
    }

    /// The serials of this set that are not in `other`.
    #[must_use]
    pub fn difference(&self, other: &Self) -> Self {
        let mut runs = Vec::with_capacity(self.runs.len());
        let mut holes = other.runs.iter().copied().peekable();
        for &(mut rest) in &self.runs {
            // Holes that end inside this run are used up; the next may reach into later runs.
            while let Some(hole) = holes.next_if(|hole| hole.last < rest.last) {
                runs.extend(rest.part_below(hole.first));
                rest.first = rest.first.max(hole.last + 1);
            }
            match holes.peek() {
                Some(hole) => runs.extend(rest.part_below(hole.first)),
                None => runs.push(rest),
            }
        }
        Self { runs }
    }

    /// Joins neighbouring runs wherever the whole gap between them lies in `coverable`.
    ///
    /// The result holds this set and nothing outside the two.
    #[must_use]
    pub fn bridged(&self, coverable: &Self) -> Self {
        let mut runs: Vec<Run> = Vec::new();
        let mut covers = coverable.runs.iter().peekable();
        for &run in &self.runs {
            if let Some(previous) = runs.last_mut() {
                // Runs never touch, so the gap holds a serial and neither end overflows.
                let (gap_first, gap_last) = (previous.last + 1, run.first - 1);
                while covers.next_if(|cover| cover.last < gap_last).is_some() {}
                if covers.peek().is_some_and(|cover| cover.first <= gap_first) {
                    previous.last = run.last;
                    continue;
                }
            }
            runs.push(run);
        }
        Self { runs }
    }

    pub(crate) fn runs(&self) -> &[Run] {
        &self.runs
    }
}

impl FromIterator<u64> for SerialSet {
    fn from_iter<I: IntoIterator<Item = u64>>(serials: I) -> Self {
        serials.into_iter().map(|serial| serial..=serial).collect()
    }
}

impl FromIterator<RangeInclusive<u64>> for SerialSet {
    fn from_iter<I: IntoIterator<Item = RangeInclusive<u64>>>(ranges: I) -> Self {
        let mut builder = SerialSetBuilder::default();
        for run in ranges.into_iter().filter_map(Run::from_range) {
            builder.push(run);
        }
        builder.finish()
    }
}

/// Consecutive serials, with `first <= last`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Run {
    pub(crate) first: u64,
    pub(crate) last: u64,
}

impl Run {
    pub(crate) fn len(self) -> u128 {
        u128::from(self.last - self.first) + 1
    }

    fn from_range(range: RangeInclusive<u64>) -> Option<Self> {
        (!range.is_empty()).then(|| Self {
            first: *range.start(),
            last: *range.end(),
        })
    }

    /// Whether this run comes before `other` with at least one serial between them.
    fn is_apart_below(self, other: Self) -> bool {
        self.last.saturating_add(1) < other.first
    }

    fn part_below(self, limit: u64) -> Option<Self> {
        (self.first < limit).then(|| Self {
            first: self.first,
            last: self.last.min(limit - 1),
        })
    }
}

/// Gathers runs in any order and sorts them once, so that no order of input is quadratic.
#[derive(Default)]
pub(crate) struct SerialSetBuilder {
    runs: Vec<Run>,
    out_of_order: bool,
}

impl SerialSetBuilder {
    #[inline]
    pub(crate) fn push(&mut self, run: Run) {
        if self.runs.last().is_some_and(|last| run.first < last.first) {
            self.out_of_order = true;
            self.runs.push(run);
        } else {
            append(&mut self.runs, run);
        }
    }

    pub(crate) fn finish(self) -> SerialSet {
        let mut runs = self.runs;
        if self.out_of_order {
            // The stable sort merges stretches that are already sorted in linear time.
            runs.sort_by_key(|run| run.first);
            runs.dedup_by(|next, kept| absorb(kept, *next));
        }
        SerialSet { runs }
    }
}

/// Adds a run that starts no earlier than the last one does.
#[inline]
fn append(runs: &mut Vec<Run>, run: Run) {
    if !runs.last_mut().is_some_and(|last| absorb(last, run)) {
        runs.push(run);
    }
}

/// Extends `kept` over `next`, which starts no earlier, unless a gap parts them.
fn absorb(kept: &mut Run, next: Run) -> bool {
    let joins = !kept.is_apart_below(next);
    if joins {
        kept.last = kept.last.max(next.last);
    }
    joins
}
