//! The glob of `repo:` identities. It is Go's dialect, which the `glob` crate does not speak:
//! `^` negates a class, a backslash escapes, and `**` is no more than `*`.

use std::{iter::Peekable, ops::RangeInclusive, str::Chars};

pub(super) struct Pattern(Vec<Piece>);

enum Piece {
    Star,
    Any,
    Literal(char),
    Class {
        negated: bool,
        ranges: Vec<RangeInclusive<char>>,
    },
}

impl Pattern {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let mut chars = text.chars().peekable();
        let mut pieces = Vec::new();
        while let Some(c) = chars.next() {
            pieces.push(match c {
                '*' => Piece::Star,
                '?' => Piece::Any,
                '[' => class(&mut chars)?,
                '\\' => Piece::Literal(chars.next()?),
                c => Piece::Literal(c),
            });
        }
        Some(Self(pieces))
    }

    /// Takes time in proportion to pattern times text, however many stars there are.
    pub(super) fn matches(&self, text: &str) -> bool {
        // For the start and for each character: can the pieces so far end just there?
        let mut at_start = true;
        let mut reached: Vec<(char, bool)> = text.chars().map(|c| (c, false)).collect();
        for piece in &self.0 {
            let is_star = matches!(piece, Piece::Star);
            let mut before = at_start;
            for (c, here) in &mut reached {
                let was = *here;
                *here = (before && piece.takes(*c)) || (is_star && was);
                before = if is_star { *here } else { was };
            }
            at_start &= is_star;
        }
        reached.last().map_or(at_start, |(_, here)| *here)
    }
}

impl Piece {
    fn takes(&self, c: char) -> bool {
        match self {
            Self::Star | Self::Any => c != '/',
            Self::Literal(literal) => *literal == c,
            Self::Class { negated, ranges } => {
                ranges.iter().any(|range| range.contains(&c)) != *negated
            }
        }
    }
}

fn class(chars: &mut Peekable<Chars<'_>>) -> Option<Piece> {
    let negated = chars.next_if_eq(&'^').is_some();
    let mut ranges = Vec::new();
    while ranges.is_empty() || chars.next_if_eq(&']').is_none() {
        let low = class_member(chars)?;
        let high = match chars.next_if_eq(&'-') {
            Some(_) => class_member(chars)?,
            None => low,
        };
        ranges.push(low..=high);
    }
    Some(Piece::Class { negated, ranges })
}

fn class_member(chars: &mut Peekable<Chars<'_>>) -> Option<char> {
    match chars.next()? {
        '-' | ']' => None,
        '\\' => chars.next(),
        c => Some(c),
    }
}
