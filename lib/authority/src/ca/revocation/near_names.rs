//! Which users may have been meant by a name that nobody has.

use sshca_formats::IdentityDigest;

const MAX_MATCHES: usize = 5;

/// A shorter name is part of too many others.
const MIN_PART_CHARS: usize = 3;

/// The closest first. These are only for people to read, and never decide anything.
pub(super) fn near_matches(wanted: &str, users: Vec<String>) -> Vec<String> {
    let (digest, gist_wanted) = (IdentityDigest::of_name(wanted), gist(wanted));
    let mut near: Vec<_> = (users.into_iter())
        .filter_map(|user| match IdentityDigest::of_name(&user) == digest {
            true => Some((0, user)),
            false => Some((distance(&gist_wanted, &gist(&user))? + 1, user)),
        })
        .collect();
    near.sort_by_cached_key(|(rank, user)| (*rank, user.to_ascii_lowercase()));
    near.dedup_by(|(_, one), (_, other)| sshca_formats::same_user(one, other));
    near.truncate(MAX_MATCHES);
    near.into_iter().map(|(_, user)| user).collect()
}

/// The letters and digits of a name, without its domain.
fn gist(name: &str) -> String {
    let own = name.split_once('@').map_or(name, |(own, _)| own);
    let letters = own.chars().filter(|c| c.is_alphanumeric());
    letters.flat_map(char::to_lowercase).collect()
}

/// `None` unless a slip or two of the fingers makes one the other, or one is a part of the other.
fn distance(one: &str, other: &str) -> Option<usize> {
    let (ours, theirs) = (one.chars().count(), other.chars().count());
    let (shorter, gap) = (ours.min(theirs), ours.abs_diff(theirs));
    if shorter >= MIN_PART_CHARS && (one.contains(other) || other.contains(one)) {
        return Some(gap);
    }
    let allowed = (ours.max(theirs) / 3).min(2);
    let slips = (shorter > 0 && gap <= allowed).then(|| strsim::osa_distance(one, other));
    slips.filter(|slips| *slips <= allowed)
}

#[cfg(test)]
mod tests {
    use super::near_matches;

    #[test]
    fn slips_parts_and_look_alikes_are_near_and_strangers_are_not() {
        let users = "Jane.Doe jane.doe john.doe bob sam émile carol@example.com";
        for (wanted, near) in [
            ("jane.deo", "Jane.Doe"),
            ("jane_doe@example.com", "Jane.Doe"),
            ("jane", "Jane.Doe"),
            ("doe", "Jane.Doe john.doe"),
            ("bbo", "bob"),
            ("ſam", "sam"),
            ("Émile", "émile"),
            ("carol", "carol@example.com"),
            ("dave@example.com", ""),
            ("j", ""),
            ("...", ""),
        ] {
            let users = users.split(' ').map(str::to_owned).collect();
            assert_eq!(near_matches(wanted, users).join(" "), near, "{wanted}");
        }
        let many = (0..50).map(|number| format!("user{number}")).collect();
        assert_eq!(near_matches("user", many).len(), 5);
    }
}
