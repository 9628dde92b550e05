//! The groups by which users' logins are judged.

use std::collections::{BTreeMap, BTreeSet};

use sshca_formats::{
    IdentityDigest,
    time::{DAY, HOUR},
};
use sshca_policy::{FOREVER, Person};

use super::{
    access::{group_names, read_identity},
    search::Conditions,
};
use crate::{
    model::{CredentialKind, Error, Identity, Result},
    store::{
        engine::Transaction,
        value::{Row, ordered, values},
    },
};

const IDENTITY: &str = "user_name, group_names, administrator";

const EVERY_RECORD: &[&str] = &["last_sign_ins", "kept_groups"];

const UNCONFIRMED_GROUPS_LAST: u64 = DAY;

impl Transaction<'_> {
    pub(crate) fn note_sign_in(&self, who: &Identity, now: u64) -> Result<()> {
        if who.lacks_groups && self.note_sign_in_without_groups(who, now)? {
            return Ok(());
        }
        self.set_group_lapse(&who.user, lapse_of(who, now))?;
        let groups = group_names(who)?;
        let mut lapsed = BTreeSet::from_iter(who.denial_groups.iter().cloned());
        if who.lacks_groups {
            lapsed.extend(self.recorded_groups(&who.user, EVERY_RECORD)?);
        }
        let same = "SELECT 1 FROM last_sign_ins WHERE user_name = ?1 AND group_names = ?2";
        if !self.exists(same, values![&who.user, &groups])?
            || self.recorded_groups(&who.user, &["kept_groups"])? != lapsed
        {
            self.keep_only_for_denials(&who.user, &lapsed)?;
            self.mark_policy_outdated()?;
        }
        self.execute(
            "INSERT INTO last_sign_ins (user_name, group_names, administrator, signed_in_at) VALUES (?1, ?2, ?3, ?4)
             ON CONFLICT (user_name) DO UPDATE SET group_names = ?2, administrator = ?3, signed_in_at = ?4",
            values![&who.user, groups, who.administrator, now],
        )
        .map(drop)
    }

    /// Keeps the groups of the last sign-in, and is false if there was none. They still lapse, or
    /// somebody who was taken out of a group would keep it by asking for tokens without groups.
    fn note_sign_in_without_groups(&self, who: &Identity, now: u64) -> Result<bool> {
        self.strike_groups_that_scim_ended(&who.user)?;
        let kept = self.execute(
            "UPDATE last_sign_ins SET administrator = ?2, signed_in_at = ?3 WHERE user_name = ?1",
            values![&who.user, who.administrator, now],
        )?;
        let has_groups = !self
            .recorded_groups(&who.user, &["last_sign_ins"])?
            .is_empty();
        if has_groups && self.group_lapse(&who.user)?.is_none() {
            let age = max_groups_age(who).unwrap_or(UNCONFIRMED_GROUPS_LAST);
            self.set_group_lapse(&who.user, Some(lapse_time(now, age)))?;
        }
        Ok(kept > 0)
    }

    /// Whether this very sign-in is recorded, or a later one.
    pub(crate) fn knows_sign_in(&self, who: &Identity, at: u64) -> Result<bool> {
        let since = "SELECT 1 FROM last_sign_ins WHERE user_name = ?1 AND signed_in_at >= ?2";
        if who.lacks_groups {
            return self.exists(since, values![&who.user, at]);
        }
        let same = "SELECT 1 FROM last_sign_ins WHERE user_name = ?1
             AND signed_in_at = ?4 AND group_names = ?2 AND administrator = ?3";
        let is_same = self.exists(
            same,
            values![&who.user, group_names(who)?, who.administrator, at],
        )?;
        match is_same {
            true => Ok(self.group_lapse(&who.user)? == lapse_of(who, at)),
            false => self.exists(since, values![&who.user, at.saturating_add(1)]),
        }
    }

    /// Whether a sign-in is on record, in any spelling. A lock removes that record.
    pub(crate) fn has_signed_in(&self, user: &str) -> Result<bool> {
        let sql = "SELECT 1 FROM last_sign_ins WHERE LOWER(user_name) = LOWER(?1)";
        self.exists(sql, values![user])
    }

    /// The user's earlier groups stay on record, so that they go on counting for denials.
    pub(crate) fn keep_groups_of_first_token(&self, who: &Identity) -> Result<()> {
        let earlier = self.recorded_groups(&who.user, EVERY_RECORD)?;
        self.keep_only_for_denials(&who.user, &earlier)?;
        self.execute(
            &format!("INSERT INTO kept_groups ({IDENTITY}, from_token) VALUES (?1, ?2, ?3, 1)"),
            values![&who.user, group_names(who)?, who.administrator],
        )
        .map(drop)
    }

    /// The user's groups then count only for denials.
    pub(crate) fn lapse_groups_of(&self, user: &str) -> Result<()> {
        let theirs = "WHERE LOWER(user_name) = LOWER(?1)";
        let sql = format!(
            "SELECT user_name FROM last_sign_ins {theirs} UNION SELECT user_name FROM kept_groups {theirs}"
        );
        for spelling in self.column::<String>(&sql, values![user])? {
            let groups = self.recorded_groups(&spelling, EVERY_RECORD)?;
            self.keep_only_for_denials(&spelling, &groups)?;
        }
        self.execute(
            &format!("DELETE FROM last_sign_ins {theirs}"),
            values![user],
        )?;
        self.mark_policy_outdated()
    }

    fn recorded_groups(&self, user: &str, tables: &[&str]) -> Result<BTreeSet<String>> {
        let mut groups = BTreeSet::new();
        for table in tables {
            let sql = format!("SELECT {IDENTITY} FROM {table} WHERE user_name = ?1");
            let found = self.rows(&sql, values![user], read_identity)?;
            groups.extend(found.into_iter().flat_map(|it| it.groups));
        }
        Ok(groups)
    }

    /// These take the place of all the user's kept groups.
    fn keep_only_for_denials(&self, user: &str, groups: &BTreeSet<String>) -> Result<()> {
        self.execute(
            "DELETE FROM kept_groups WHERE user_name = ?1",
            values![user],
        )?;
        if groups.is_empty() {
            return Ok(());
        }
        self.execute(
            &format!("INSERT INTO kept_groups ({IDENTITY}, from_token) VALUES (?1, ?2, 0, 0)"),
            values![user, serde_json::to_string(groups).map_err(Error::damaged)?],
        )
        .map(drop)
    }

    /// From the last sign-in. For a user who has only API tokens, it is what the first one gave and
    /// a working one still has. Only this spelling counts, so that groups and rights never pass to
    /// the account of another.
    pub(crate) fn latest_identity(&self, user: &str, now: u64) -> Result<Option<Identity>> {
        let sql = format!("SELECT {IDENTITY} FROM last_sign_ins WHERE user_name = ?1");
        if let Some(mut signed_in) = self.rows(&sql, values![user], read_identity)?.pop() {
            if self.group_lapse(user)?.is_some_and(|time| time <= now) {
                signed_in.groups.clear();
            }
            return Ok(Some(signed_in));
        }
        let mut tokens = self.credentials(CredentialKind::ApiToken, Some(user), now)?;
        tokens.retain(|token| token.identity.user == user);
        if tokens.is_empty() {
            return Ok(None);
        }
        let sql =
            format!("SELECT {IDENTITY} FROM kept_groups WHERE user_name = ?1 AND from_token = 1");
        let first = self.rows(&sql, values![user], read_identity)?.pop();
        let mut who = first.unwrap_or_else(|| Identity::new(user));
        let held = || tokens.iter().map(|token| &token.identity);
        who.groups
            .retain(|group| held().any(|it| it.groups.contains(group)));
        who.administrator &= held().any(|it| it.administrator);
        Ok(Some(who))
    }

    /// What the policy needs of every user, or of those who have one name in any case.
    pub(crate) fn people(&self, user: Option<&str>, now: u64) -> Result<Vec<Person>> {
        self.people_with(true, user, now)
    }

    /// The same, but a group that only an API token gives has lapsed. Approvers are judged by this.
    pub(crate) fn people_without_token_groups(
        &self,
        user: Option<&str>,
        now: u64,
    ) -> Result<Vec<Person>> {
        self.people_with(false, user, now)
    }

    fn people_with(&self, token_groups: bool, user: Option<&str>, now: u64) -> Result<Vec<Person>> {
        let mut conditions = Conditions::default();
        conditions.and("LOWER(user_name) = LOWER(?)", user);
        let (filter, parameters) = (conditions.filter(), &conditions.parameters);
        let mut people = BTreeMap::new();

        // A token's groups come second, and so take the place of the same ones that had lapsed.
        let sql =
            format!("SELECT {IDENTITY}, from_token FROM kept_groups {filter} ORDER BY from_token");
        let read = |row: &mut Row| Ok((read_identity(row)?, row.next::<bool>()?));
        let kept = self.rows(&sql, parameters, read)?;
        let ends = match token_groups && kept.iter().any(|(_, from_token)| *from_token) {
            true => self.ends_of_token_groups(user, now)?,
            false => BTreeMap::new(),
        };
        for (who, from_token) in kept {
            let person = people
                .entry(who.user.clone())
                .or_insert_with_key(|it| Person::new(it));
            for group in who.groups {
                let end = ends
                    .get(&(who.user.clone(), group.clone()))
                    .filter(|_| from_token);
                person.groups.insert(group, end.copied().unwrap_or(0));
            }
        }

        let lapses = self.group_lapses(user)?;
        let sql = format!("SELECT {IDENTITY} FROM last_sign_ins {filter}");
        for who in self.rows(&sql, parameters, read_identity)? {
            let until = lapses.get(&who.user).copied().unwrap_or(FOREVER);
            let person = people
                .entry(who.user)
                .or_insert_with_key(|it| Person::new(it));
            // Beside a sign-in, kept groups give nothing.
            person.groups.values_mut().for_each(|end| *end = 0);
            person
                .groups
                .extend(who.groups.into_iter().map(|it| (it, until)));
        }

        self.lay_scim_groups_over(&mut people, user)?;

        // One user's decision needs neither, and only a host sees OpenPubkey logins.
        if user.is_none() {
            for owner in self.certificate_owners(now)? {
                people.entry(owner).or_insert_with_key(|it| Person::new(it));
            }
            for (user, identity) in self.openpubkey_identities()? {
                let person = people.entry(user).or_insert_with_key(|it| Person::new(it));
                person.identities.push(identity);
            }
        }
        Ok(people.into_values().collect())
    }

    /// By user and group: when the last working API token that has the group expires.
    fn ends_of_token_groups(
        &self,
        user: Option<&str>,
        now: u64,
    ) -> Result<BTreeMap<(String, String), u64>> {
        let mut ends = BTreeMap::new();
        for token in self.credentials(CredentialKind::ApiToken, user, now)? {
            for group in token.identity.groups {
                let end = ends
                    .entry((token.identity.user.clone(), group))
                    .or_default();
                *end = token.valid_until.max(*end);
            }
        }
        Ok(ends)
    }

    fn certificate_owners(&self, now: u64) -> Result<Vec<String>> {
        match self.exists("SELECT 1 FROM policy_state", &[])? {
            true => self.column("SELECT user_name FROM certificate_owners", &[]),
            false => self.column(
                "SELECT DISTINCT user_name FROM certificates WHERE state = 'issued' AND valid_until > ?1 AND kind = 'user'",
                values![ordered(now)],
            ),
        }
    }

    /// Each user's subjects at providers, and the addresses that a sign-in gave them.
    fn openpubkey_identities(&self) -> Result<Vec<(String, IdentityDigest)>> {
        let sql = "SELECT user_name, issuer, subject FROM identities ORDER BY issuer, subject";
        let mut all = self.rows(sql, &[], |row| {
            let (user, issuer, subject): (_, String, String) =
                (row.next()?, row.next()?, row.next()?);
            Ok((user, IdentityDigest::of_subject(&issuer, &subject)))
        })?;
        let sql =
            "SELECT user_name, name FROM held_names WHERE name <> LOWER(user_name) ORDER BY name";
        all.extend(self.rows(sql, &[], |row| {
            Ok((row.next()?, IdentityDigest::of_name(&row.next::<String>()?)))
        })?);
        Ok(all)
    }
}

/// When the groups lapse that a sign-in at this time has named.
fn lapse_of(who: &Identity, signed_in_at: u64) -> Option<u64> {
    let max_age = max_groups_age(who).filter(|_| !who.groups.is_empty());
    max_age.map(|age| lapse_time(signed_in_at, age))
}

fn max_groups_age(who: &Identity) -> Option<u64> {
    Some(who.sign_in.as_ref()?.max_groups_age?.as_secs())
}

/// Rounded down by at most an eighth, so that not every sign-in sends hosts a new policy.
fn lapse_time(signed_in_at: u64, max_age: u64) -> u64 {
    let end = signed_in_at.saturating_add(max_age);
    end - end % (max_age / 8).clamp(1, HOUR)
}
