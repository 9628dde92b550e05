//! People, with the groups that they are in.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sshca_formats::{IdentityDigest, same_user};

use crate::{DocumentError, FOREVER};

/// A user, as the policy sees them. Start from [`Person::new`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Line", into = "Line")]
#[non_exhaustive]
pub struct Person {
    /// The user name, spelled as their certificates have it.
    pub user: String,
    /// Each group, and when the membership lapses. After that it counts only for denials.
    pub groups: BTreeMap<String, u64>,
    /// What an OpenPubkey login of theirs can claim to be. Only denials use it.
    pub identities: Vec<IdentityDigest>,
    /// The UID of the account that hosts make for them.
    pub uid: Option<u32>,
}

/// The people of a policy, one a line, so that a login can find one without decoding them all.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Roster(pub(crate) String);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Line {
    user: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    groups: Vec<String>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    until: BTreeMap<String, u64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    identities: Vec<IdentityDigest>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    uid: Option<u32>,
}

impl Person {
    /// Somebody who is in no group.
    pub fn new(user: impl Into<String>) -> Self {
        Self {
            user: user.into(),
            groups: BTreeMap::new(),
            identities: Vec::new(),
            uid: None,
        }
    }

    /// The same person, who is in these groups too, with no end.
    #[must_use]
    pub fn in_groups(mut self, groups: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let groups = groups.into_iter();
        self.groups
            .extend(groups.map(|group| (group.into(), FOREVER)));
        self
    }
}

impl Roster {
    /// For people as [`Policy::resolve`](crate::Policy::resolve) gives them.
    pub fn of(people: &[Person]) -> Result<Self, DocumentError> {
        let mut text = String::new();
        for person in people {
            text.push_str(&serde_json::to_string(person)?);
            text.push('\n');
        }
        Ok(Self(text))
    }

    /// Everybody.
    pub fn people(&self) -> Result<Vec<Person>, DocumentError> {
        self.0.lines().map(decode).collect()
    }

    /// The person with exactly this name. Somebody who is not listed is in no group, except that
    /// denials still count the groups of the same name in another case.
    pub fn person(&self, user: &str) -> Result<Person, DocumentError> {
        let start = format!("{{\"user\":{}", serde_json::to_string(user)?);
        let is_theirs = |line: &&str| {
            line.get(..start.len())
                .is_some_and(|it| same_user(it, &start))
        };
        let mut stranger = Person::new(user);
        for line in self.0.lines().filter(is_theirs) {
            let found = decode(line)?;
            if found.user == user {
                return Ok(found);
            }
            let lapsed = found.groups.into_keys().map(|group| (group, 0));
            stranger.groups.extend(lapsed);
        }
        Ok(stranger)
    }

    /// The people whom a denial names and who have one of these identities.
    pub fn known_as(&self, identities: &[IdentityDigest]) -> Result<Vec<Person>, DocumentError> {
        let lines = self.0.lines();
        let lines = lines.filter(|line| line.contains("\"identities\":"));
        let mut people = lines.map(decode).collect::<Result<Vec<_>, _>>()?;
        people.retain(|person| person.identities.iter().any(|it| identities.contains(it)));
        Ok(people)
    }

    pub(crate) fn only(&self, is_kept: impl Fn(&Person) -> bool) -> Result<Self, DocumentError> {
        let mut text = String::new();
        for line in self.0.lines() {
            if is_kept(&decode(line)?) {
                text.extend([line, "\n"]);
            }
        }
        Ok(Self(text))
    }
}

fn decode(line: &str) -> Result<Person, DocumentError> {
    Ok(serde_json::from_str(line)?)
}

impl From<Line> for Person {
    fn from(line: Line) -> Self {
        let mut person = Self::new(line.user).in_groups(line.groups);
        person.groups.extend(line.until);
        person.identities = line.identities;
        person.uid = line.uid;
        person
    }
}

impl From<Person> for Line {
    fn from(person: Person) -> Self {
        let groups = person.groups.into_iter();
        let (lasting, until): (BTreeMap<_, _>, _) = groups.partition(|(_, end)| *end == FOREVER);
        Self {
            user: person.user,
            groups: lasting.into_keys().collect(),
            until,
            identities: person.identities,
            uid: person.uid,
        }
    }
}
