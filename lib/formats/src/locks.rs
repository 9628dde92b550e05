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
    /// When each name was last locked or unlocked. A name that is here and not in `users` was
    /// unlocked, which tells an unlock from a lock that the CA has lost. Release 0.1.0 has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    changed: Option<BTreeMap<SaltedIdentity, u64>>,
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
            changed: None,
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
            self.merge_changes(other);
        }
    }

    /// Takes over the times of `other`'s locks and unlocks where they are later, and no lock.
    /// It says whether any was.
    pub fn merge_changes(&mut self, other: &Self) -> bool {
        let mut is_later = false;
        for (name, time) in other.changed.iter().flatten() {
            if self.salt == other.salt && *time > self.changed_at(name) {
                self.changed.get_or_insert_default().insert(*name, *time);
                is_later = true;
            }
        }
        is_later
    }

    /// When `user` was last locked or unlocked, or 0.
    pub fn last_change_of(&self, user: &str) -> u64 {
        self.changed_at(&self.salted(&IdentityDigest::of_name(user)))
    }

    /// Notes every lock and unlock that the CA has made, oldest first, by name and time.
    /// Each counts as later than the one before it, whatever the clocks said.
    pub fn note_changes<'a>(&mut self, changes: impl IntoIterator<Item = (&'a str, u64)>) {
        let mut changed = self.changed.take().unwrap_or_default();
        for (user, time) in changes {
            let last = changed.entry(self.salted(&IdentityDigest::of_name(user)));
            let last = last.or_default();
            *last = time.max(last.saturating_add(1));
        }
        self.changed = Some(changed);
    }

    /// Whether the list says whom the CA has unlocked. Those of release 0.1.0 do not.
    pub fn lists_unlocks(&self) -> bool {
        self.changed.is_some()
    }

    /// The locks that `later` neither has nor lifts. A lock with no time of its own counts as
    /// made just before `signed_at`, when this list was signed.
    pub fn dropped_by(&self, later: &Self, signed_at: u64) -> Self {
        let (mut users, mut changed) = (BTreeMap::new(), BTreeMap::new());
        for (name, subjects) in &self.users {
            let known = self.changed.as_ref().and_then(|times| times.get(name));
            let made_at = known.copied().unwrap_or(signed_at.saturating_sub(1));
            if !later.users.contains_key(name) && later.changed_at(name) <= made_at {
                users.insert(*name, subjects.clone());
                changed.insert(*name, made_at);
            }
        }
        Self {
            salt: self.salt,
            users,
            changed: Some(changed),
        }
    }

    /// The locks of the users whom `other` locks too.
    #[must_use]
    pub fn also_in(&self, other: &Self) -> Self {
        let mut both = self.clone();
        both.users.retain(|name, _| other.users.contains_key(name));
        both.changed = None;
        both
    }

    /// Whether this name is locked. Unlike [`Locks::contains`], it looks at no subject.
    pub fn has_user(&self, user: &str) -> bool {
        let name = self.salted(&IdentityDigest::of_name(user));
        self.users.contains_key(&name)
    }

    /// The locks of both lists. One with no lock may have no salt either, so it yields to the other.
    #[must_use]
    pub fn union(&self, other: &Self) -> Self {
        let (mut both, rest) = match self.is_empty() {
            true => (other.clone(), self),
            false => (self.clone(), other),
        };
        both.merge(rest);
        both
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

    fn changed_at(&self, name: &SaltedIdentity) -> u64 {
        let time = self.changed.as_ref().and_then(|changed| changed.get(name));
        time.copied().unwrap_or(0)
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

    /// The list after alice was locked, unlocked, locked again and so on, at these times.
    fn after(times: &[u64]) -> Locks {
        let mut locks = match times.len() % 2 {
            1 => with_alice(b"ca"),
            _ => Locks::new(b"ca"),
        };
        locks.note_changes(times.iter().map(|time| ("alice.smith@example.com", *time)));
        locks
    }

    #[test]
    fn only_a_later_unlock_lifts_a_lock() {
        let is_dropped =
            |held: &[u64], next: &[u64]| !after(held).dropped_by(&after(next), 0).is_empty();
        assert!(is_dropped(&[10], &[]));
        assert!(is_dropped(&[10, 20, 30], &[10, 20]));
        assert!(is_dropped(&[10, 10, 10], &[10, 10]));
        assert!(!is_dropped(&[10], &[10]));
        assert!(!is_dropped(&[10], &[10, 20]));
        // The clock of the node that unlocked was behind.
        assert!(!is_dropped(&[5000], &[5000, 10]));
    }

    #[test]
    fn a_lock_without_a_time_is_as_old_as_its_bundle() {
        let released = with_alice(b"ca");
        assert!(!released.lists_unlocks() && after(&[]).lists_unlocks());
        assert!(released.dropped_by(&after(&[10, 20]), 20).is_empty());
        assert_eq!(released.dropped_by(&after(&[10, 20]), 30).len(), 1);
    }

    #[test]
    fn locks_of_two_cas_share_no_hash() {
        let (ours, theirs) = (with_alice(b"ca"), with_alice(b"other"));
        assert!(ours.beyond(&ours).is_empty());
        assert_eq!(ours.beyond(&theirs), ours);
    }
}
