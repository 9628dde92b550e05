//! What is said of a host, such as `env=prod`.

use std::{collections::BTreeMap, fmt};

use serde::{Deserialize, Serialize};
use sshca_formats::{HostName, text::quoted};

/// A host's labels. Every key and value is well-formed.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "BTreeMap<String, String>")]
pub struct Labels(BTreeMap<String, String>);

/// Why text cannot be a label.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LabelError {
    /// No `=`.
    #[error("{} is not a label; write it as KEY=VALUE, such as env=prod", quoted(.0))]
    NotAPair(String),
    /// The part before the `=`.
    #[error("the label key {} is not 1 to 63 letters, digits and . - _ /, starting with a letter or digit", quoted(.0))]
    BadKey(String),
    /// The part after it.
    #[error("the label value {} is not 1 to 253 letters, digits and . - _ / : @ +", quoted(.0))]
    BadValue(String),
    /// One key with two values.
    #[error("the label {} is given twice, and a host has one value for each label", quoted(.0))]
    Repeated(String),
    /// Past [`Labels::MAX`].
    #[error("a host can have at most {} labels", Labels::MAX)]
    TooMany,
}

impl Labels {
    /// The label that holds a host's name.
    pub const NAME: &str = "name";
    /// The label that holds a registered host's group.
    pub const GROUP: &str = "group";
    /// How many a host can have, besides its name and group.
    pub const MAX: usize = 256;

    /// Reads words of the form `KEY=VALUE`.
    pub fn parse(pairs: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self, LabelError> {
        let mut labels = Self::default();
        for pair in pairs {
            let pair = pair.as_ref();
            let parts = pair.split_once('=');
            let (key, value) = parts.ok_or_else(|| LabelError::NotAPair(pair.to_owned()))?;
            if labels.get(key).is_some_and(|earlier| earlier != value) {
                return Err(LabelError::Repeated(key.to_owned()));
            }
            labels.set(key, value)?;
        }
        Ok(labels)
    }

    /// Adds a label, or changes its value.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), LabelError> {
        check_key(key)?;
        check_value(value)?;
        let is_counted = |key: &str| key != Self::NAME && key != Self::GROUP;
        if self.0.len() >= Self::MAX
            && is_counted(key)
            && !self.0.contains_key(key)
            && self.0.keys().filter(|key| is_counted(key)).count() >= Self::MAX
        {
            return Err(LabelError::TooMany);
        }
        self.0.insert(key.to_owned(), value.to_owned());
        Ok(())
    }

    /// The same labels, with this as the host's name.
    #[must_use]
    pub fn named(mut self, name: &HostName) -> Self {
        self.0.insert(Self::NAME.to_owned(), name.to_string());
        self
    }

    /// Every real host has a name, so a denial of other names must not match a stand-in for lacking
    /// one. It gets the empty name, which only `*` matches.
    #[cfg(feature = "authoring")]
    pub(crate) fn with_some_name(mut self) -> Self {
        self.0.entry(Self::NAME.to_owned()).or_default();
        self
    }

    /// Takes a label away, and gives the value that it had.
    pub fn remove(&mut self, key: &str) -> Option<String> {
        self.0.remove(key)
    }

    /// The value of a label.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }

    /// Keys and values, by key.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(key, value)| (&**key, &**value))
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl TryFrom<BTreeMap<String, String>> for Labels {
    type Error = LabelError;

    fn try_from(pairs: BTreeMap<String, String>) -> Result<Self, LabelError> {
        let uncounted = [Self::NAME, Self::GROUP].map(|key| usize::from(pairs.contains_key(key)));
        if pairs.len() > Self::MAX + uncounted.iter().sum::<usize>() {
            return Err(LabelError::TooMany);
        }
        for (key, value) in &pairs {
            check_key(key)?;
            check_value(value)?;
        }
        Ok(Self(pairs))
    }
}

/// As `env=prod role=db`.
impl fmt::Display for Labels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pairs = self.iter().map(|(key, value)| format!("{key}={value}"));
        f.write_str(&Vec::from_iter(pairs).join(" "))
    }
}

pub(crate) fn check_key(key: &str) -> Result<(), LabelError> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b".-_/".contains(&byte);
    let is_well_formed = key.len() <= 63
        && key.starts_with(|c: char| c.is_ascii_alphanumeric())
        && key.bytes().all(is_allowed);
    match is_well_formed {
        true => Ok(()),
        false => Err(LabelError::BadKey(key.to_owned())),
    }
}

pub(crate) fn check_value(value: &str) -> Result<(), LabelError> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b".-_/:@+".contains(&byte);
    match (1..=253).contains(&value.len()) && value.bytes().all(is_allowed) {
        true => Ok(()),
        false => Err(LabelError::BadValue(value.to_owned())),
    }
}
