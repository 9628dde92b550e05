//! What both engines take and give: values, rows and the kind of a transaction.

use std::{
    fmt::{Display, Write},
    str::FromStr,
};

use sshca_formats::{Fingerprint, HostName, PublicKey};

use crate::model::{Error, Result};

#[derive(Clone, Debug)]
pub(super) enum Value {
    Null,
    Integer(i64),
    Text(String),
    Blob(Vec<u8>),
}

/// A query's parameters, for `?1`, `?2` and so on.
macro_rules! values {
    ($($value:expr),* $(,)?) => { &[$($crate::store::value::Value::from($value)),*] };
}

pub(super) use values;

/// A row's columns, taken from left to right.
pub(super) struct Row(pub(super) std::vec::IntoIter<Value>);

impl Row {
    pub(super) fn next<T: FromValue>(&mut self) -> Result<T> {
        T::from_value(
            self.0
                .next()
                .ok_or_else(|| Error::damaged("a column is missing"))?,
        )
    }
}

/// For times and counts that SQL compares: past the signed range they stop at its end.
pub(super) fn ordered(number: u64) -> Value {
    Value::Integer(i64::try_from(number).unwrap_or(i64::MAX))
}

impl From<u64> for Value {
    fn from(number: u64) -> Self {
        Self::Integer(number.cast_signed())
    }
}

impl From<&u64> for Value {
    fn from(number: &u64) -> Self {
        Self::from(*number)
    }
}

impl From<bool> for Value {
    fn from(flag: bool) -> Self {
        Self::Integer(flag.into())
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<&String> for Value {
    fn from(text: &String) -> Self {
        Self::Text(text.clone())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&[u8]> for Value {
    fn from(bytes: &[u8]) -> Self {
        Self::Blob(bytes.to_vec())
    }
}

impl From<&Fingerprint> for Value {
    fn from(fingerprint: &Fingerprint) -> Self {
        Self::Text(fingerprint.to_string())
    }
}

impl From<&HostName> for Value {
    fn from(name: &HostName) -> Self {
        Self::Text(name.to_string())
    }
}

impl<T: Into<Self>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

pub(super) trait FromValue: Sized {
    fn from_value(value: Value) -> Result<Self>;
}

impl FromValue for u64 {
    fn from_value(value: Value) -> Result<Self> {
        match value {
            Value::Integer(number) => Ok(number.cast_unsigned()),
            _ => Err(Error::damaged("a number is not one")),
        }
    }
}

impl FromValue for bool {
    fn from_value(value: Value) -> Result<Self> {
        Ok(u64::from_value(value)? != 0)
    }
}

impl FromValue for String {
    fn from_value(value: Value) -> Result<Self> {
        match value {
            Value::Text(text) => Ok(text),
            _ => Err(Error::damaged("a text is not one")),
        }
    }
}

impl FromValue for Vec<u8> {
    fn from_value(value: Value) -> Result<Self> {
        match value {
            Value::Blob(bytes) => Ok(bytes),
            _ => Err(Error::damaged("a blob is not one")),
        }
    }
}

impl FromValue for Fingerprint {
    fn from_value(value: Value) -> Result<Self> {
        parsed(value)
    }
}

impl FromValue for HostName {
    fn from_value(value: Value) -> Result<Self> {
        parsed(value)
    }
}

impl FromValue for PublicKey {
    fn from_value(value: Value) -> Result<Self> {
        parsed(value)
    }
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: Value) -> Result<Self> {
        match value {
            Value::Null => Ok(None),
            value => T::from_value(value).map(Some),
        }
    }
}

fn parsed<T: FromStr<Err: Display>>(value: Value) -> Result<T> {
    String::from_value(value)?.parse().map_err(Error::damaged)
}

#[derive(Clone, Copy)]
pub(super) enum Access {
    Read,
    Write,
    /// It takes the login history's lock, and not the ledger's.
    WriteHistory,
}

/// An INSERT without its values.
#[derive(PartialEq)]
pub(super) struct Insert {
    pub(super) table: &'static str,
    pub(super) columns: &'static str,
    /// Such as `ON CONFLICT DO NOTHING`.
    pub(super) ending: &'static str,
}

impl Insert {
    pub(super) fn of_one_row(&self, width: usize) -> String {
        self.of(&format!("VALUES ({})", placeholders(width)))
    }

    pub(super) fn of(&self, source: &str) -> String {
        let (table, columns, ending) = (self.table, self.columns, self.ending);
        format!("INSERT INTO {table} ({columns}) {source} {ending}")
    }
}

/// `?1, ?2` and so on.
pub(super) fn placeholders(count: usize) -> String {
    placeholders_from(1, count)
}

pub(super) fn placeholders_from(first: usize, count: usize) -> String {
    let mut text = String::new();
    for number in (first..).take(count) {
        let _ = write!(text, "{}?{number}", if number > first { ", " } else { "" });
    }
    text
}
