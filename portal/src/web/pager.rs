//! Long lists, a page at a time. Nothing is counted, since a ledger may hold millions.

use super::link;

const PAGE_SIZE: u16 = 50;

pub(super) struct Pager {
    pub(super) number: u32,
    pub(super) previous: Option<String>,
    pub(super) next: Option<String>,
}

impl Pager {
    /// The row past the page tells that there is another page.
    pub(super) const LIMIT: u64 = PAGE_SIZE as u64 + 1;

    pub(super) fn offset(number: u32) -> u64 {
        u64::from(number.saturating_sub(1)) * u64::from(PAGE_SIZE)
    }

    /// What [`Pager::offset`] and [`Pager::LIMIT`] select, for a list that is in memory.
    pub(super) fn rows_of<T>(
        number: u32,
        all: impl IntoIterator<Item = T>,
    ) -> impl Iterator<Item = T> {
        let offset = usize::try_from(Self::offset(number)).unwrap_or(usize::MAX);
        all.into_iter().skip(offset).take(Self::LIMIT as usize)
    }

    /// Cuts `rows` to a page, and says whether there were more.
    pub(super) fn cut<T>(rows: &mut Vec<T>) -> bool {
        let more = rows.len() > PAGE_SIZE.into();
        rows.truncate(PAGE_SIZE.into());
        more
    }

    /// Its links keep the search in `fields`.
    pub(super) fn new(number: u32, more: bool, path: &str, fields: &[(&str, &str)]) -> Self {
        let number = number.max(1);
        let to = |number: u32| link(path, &[fields, &[("page", &number.to_string())]].concat());
        Self {
            number,
            previous: (number > 1).then(|| to(number - 1)),
            next: more.then(|| to(number.saturating_add(1))),
        }
    }
}
