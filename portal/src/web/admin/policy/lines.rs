//! A file or a diff as numbered rows, a page at a time.
//!
//! A long line takes several rows. So a page has a bounded size, and yet nothing is left out.

use std::iter;

use sshca_formats::text::printable;

use crate::web::pager::Pager;

const ROWS_ON_A_PAGE: usize = 500;
const ROW_BYTES: usize = 1000;

/// A line, or a piece of a long one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Line<'a> {
    pub(super) kind: Kind,
    /// In the older file for a line that was removed, and else in the newer.
    pub(super) number: usize,
    pub(super) is_continued: bool,
    text: &'a str,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Kept,
    Added,
    Removed,
    /// Stands for unchanged lines that a diff leaves out.
    Gap,
}

impl<'a> Line<'a> {
    fn new(kind: Kind, number: usize, text: &'a str) -> Self {
        Self {
            kind,
            number,
            is_continued: false,
            text,
        }
    }

    pub(super) fn contains(&self, wanted: &str) -> bool {
        self.text.contains(wanted)
    }

    /// Tabs stay, and other characters that would hide or reorder text are escaped.
    pub(super) fn shown(&self) -> String {
        Vec::from_iter(self.text.split('\t').map(printable)).join("\t")
    }

    fn pieces(self) -> impl Iterator<Item = Self> {
        let mut rest = Some(self);
        iter::from_fn(move || {
            let line = rest.take()?;
            let (text, after) = line.text.split_at(line.text.floor_char_boundary(ROW_BYTES));
            rest = (!after.is_empty()).then_some(Self {
                is_continued: true,
                text: after,
                ..line
            });
            Some(Self { text, ..line })
        })
    }
}

pub(super) fn of_file(text: &str) -> impl Iterator<Item = Line<'_>> {
    let numbered = (1..).zip(text.lines());
    numbered.map(|(number, text)| Line::new(Kind::Kept, number, text))
}

/// `diff` is a unified diff, with its two lines of header.
pub(super) fn of_diff(diff: &str) -> impl Iterator<Item = Line<'_>> {
    let (mut old, mut new) = (1, 1);
    diff.lines().skip(2).filter_map(move |line| {
        let (mark, text) = line.split_at_checked(1)?;
        let (kind, number) = match mark {
            " " => (Kind::Kept, new),
            "+" => (Kind::Added, new),
            "-" => (Kind::Removed, old),
            "@" => {
                (old, new) = (start_of_hunk(line, '-')?, start_of_hunk(line, '+')?);
                return (new > 1).then(|| Line::new(Kind::Gap, new, ""));
            }
            _ => return None,
        };
        old += usize::from(kind != Kind::Added);
        new += usize::from(kind != Kind::Removed);
        Some(Line::new(kind, number, text))
    })
}

/// From a header such as `@@ -7,6 +7,9 @@`.
fn start_of_hunk(header: &str, side: char) -> Option<usize> {
    let (_, range) = header.split_once(side)?;
    range.split([',', ' ']).next()?.parse().ok()
}

/// The rows of one page, and the links to its neighbours.
pub(super) fn page<'a>(
    lines: impl Iterator<Item = Line<'a>>,
    number: u32,
    path: &str,
    fields: &[(&str, &str)],
) -> (Vec<Line<'a>>, Pager) {
    let before = (number.saturating_sub(1) as usize).saturating_mul(ROWS_ON_A_PAGE);
    let mut rows = lines.flat_map(Line::pieces).skip(before);
    let shown = rows.by_ref().take(ROWS_ON_A_PAGE).collect();
    let more = rows.next().is_some();
    (shown, Pager::new(number, more, path, fields))
}

/// The page on which a line of the file starts.
pub(super) fn page_with(text: &str, line: usize) -> u32 {
    let earlier = of_file(text).take(line.saturating_sub(1));
    let pages = earlier.flat_map(Line::pieces).count() / ROWS_ON_A_PAGE;
    u32::try_from(pages + 1).unwrap_or(u32::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pages_of_a_file_hold_all_of_it_once() {
        let text = format!("first\n\n{}\nlast", "€".repeat(200_000));
        let (mut whole, mut pages) = (String::new(), 0);
        loop {
            pages += 1;
            let (rows, pager) = page(of_file(&text), pages, "/", &[]);
            assert!(rows.len() <= ROWS_ON_A_PAGE);
            for row in rows {
                assert!(row.text.len() <= ROW_BYTES);
                whole.extend((row.number > 1 && !row.is_continued).then_some('\n'));
                whole.push_str(row.text);
            }
            if pager.next.is_none() {
                break;
            }
        }
        assert!(whole == text);
        assert_eq!((pages, page_with(&text, 3), page_with(&text, 4)), (2, 1, 2));
    }

    #[test]
    fn a_diffs_lines_get_their_numbers_even_if_they_look_like_its_marks() {
        let diff = "--- version 1\n+++ version 2\n@@ -1,2 +1 @@\n--- a\n @@ -5 +5 @@\n\
                    @@ -9 +8,2 @@\n+++ b\n c\n\\ No newline at end of file\n";
        let lines = Vec::from_iter(of_diff(diff).map(|it| (it.kind, it.number, it.text)));
        let expected = [
            (Kind::Removed, 1, "-- a"),
            (Kind::Kept, 1, "@@ -5 +5 @@"),
            (Kind::Gap, 8, ""),
            (Kind::Added, 8, "++ b"),
            (Kind::Kept, 9, "c"),
        ];
        assert_eq!(lines, expected);
    }
}
