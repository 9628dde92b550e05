//! Locked users as a bundle lists them: by salted hashes, since a bundle is public.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// A user name, or a provider's subject, hashed without a salt. It fits any bundle's [`Locks`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct IdentityDigest(Hash);

/// An [`IdentityDigest`] under one CA's salt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct SaltedIdentity(Hash);

/// The users that a CA has locked.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Locks {
    salt: Hash,
    /// Each name, with the subjects that are linked to it.
    users: BTreeMap<SaltedIdentity, BTreeSet<SaltedIdentity>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
struct Hash([u8; 32]);

impl IdentityDigest {
    /// A user name or an email address, in whatever case.
    pub fn of_name(name: &str) -> Self {
        // By way of upper case, so that letters with two lower forms, such as s and ſ, meet.
        let lower = name.chars().flat_map(char::to_lowercase);
        let upper = lower.flat_map(char::to_uppercase);
        let folded: String = upper.flat_map(char::to_lowercase).collect();
        Self(Hash::of(&[b"name", folded.as_bytes()]))
    }

    /// The `iss` and `sub` of an ID token, exactly.
    pub fn of_subject(issuer: &str, subject: &str) -> Self {
        let parts = [b"subject", issuer.as_bytes(), subject.as_bytes()];
        Self(Hash::of(&parts))
    }
}

impl Locks {
    /// An empty list, whose salt is made from `seed`. It need not be secret.
    pub fn new(seed: &[u8]) -> Self {
        Self {
            salt: Hash::of(&[b"locks@sshca", seed]),
            users: BTreeMap::new(),
        }
    }

    /// Locks a user, and the subjects that are theirs.
    pub fn add(&mut self, user: &str, subjects: impl IntoIterator<Item = IdentityDigest>) {
        let subjects: Vec<_> = subjects.into_iter().map(|it| self.salted(&it)).collect();
        let name = self.salted(&IdentityDigest::of_name(user));
        self.users.entry(name).or_default().extend(subjects);
    }

    /// Takes out a user with their subjects. False if they were not listed.
    pub fn remove(&mut self, user: &str) -> bool {
        let name = self.salted(&IdentityDigest::of_name(user));
        self.users.remove(&name).is_some()
    }

    /// Whether `identity` is a locked name, or a subject of one.
    pub fn contains(&self, identity: &IdentityDigest) -> bool {
        let salted = self.salted(identity);
        self.users.contains_key(&salted) || self.users.values().any(|it| it.contains(&salted))
    }

    /// Adds the locks of a list with the same salt; any other list adds nothing.
    pub fn merge(&mut self, other: &Self) {
        if self.salt == other.salt {
            for (name, subjects) in &other.users {
                self.users.entry(*name).or_default().extend(subjects);
            }
        }
    }

    /// The users for whom this list has a name or a subject that `other` lacks.
    pub fn beyond(&self, other: &Self) -> Self {
        let mut rest = self.clone();
        rest.users.retain(|name, subjects| {
            let known = other.users.get(name);
            !known.is_some_and(|known| known.is_superset(subjects))
        });
        rest
    }

    /// How many users are locked.
    pub fn len(&self) -> usize {
        self.users.len()
    }

    /// Whether nobody is.
    pub fn is_empty(&self) -> bool {
        self.users.is_empty()
    }

    fn salted(&self, identity: &IdentityDigest) -> SaltedIdentity {
        SaltedIdentity(Hash::of(&[&self.salt.0, &identity.0.0]))
    }
}

impl Hash {
    /// Each part follows its length, so that no two lists of parts read the same.
    fn of(parts: &[&[u8]]) -> Self {
        let mut hasher = Sha256::new();
        for part in parts {
            hasher.update((part.len() as u64).to_be_bytes());
            hasher.update(part);
        }
        Self(hasher.finalize().into())
    }
}

impl TryFrom<String> for Hash {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let bytes = base16ct::mixed::decode_vec(text).ok();
        let digest = bytes.and_then(|bytes| bytes.try_into().ok());
        digest
            .map(Self)
            .ok_or("a digest is not 64 hexadecimal digits")
    }
}

impl From<Hash> for String {
    fn from(hash: Hash) -> Self {
        base16ct::lower::encode_string(&hash.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_alice(seed: &[u8]) -> Locks {
        let mut locks = Locks::new(seed);
        let subject = IdentityDigest::of_subject("https://op", "a1");
        locks.add("Alice.Smith@example.com", [subject]);
        locks
    }

    #[test]
    fn a_lock_matches_its_name_in_any_case_and_its_subject_exactly() {
        let stored = serde_json::to_string(&with_alice(b"ca")).unwrap();
        let locks: Locks = serde_json::from_str(&stored).unwrap();
        let name = |name| locks.contains(&IdentityDigest::of_name(name));
        assert!(name("ALICE.smith@example.com") && name("alice.ſmith@example.com"));
        assert!(!name("alice@example.com") && !name("a1"));
        let subject = |issuer, sub| locks.contains(&IdentityDigest::of_subject(issuer, sub));
        assert!(subject("https://op", "a1"));
        assert!(!subject("https://op", "A1") && !subject("https://opa", "1"));
    }

    #[test]
    fn locks_of_two_cas_share_no_hash() {
        let (ours, theirs) = (with_alice(b"ca"), with_alice(b"other"));
        assert!(ours.beyond(&ours).is_empty());
        assert_eq!(ours.beyond(&theirs), ours);
    }
}
