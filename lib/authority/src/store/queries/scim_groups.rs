//! Laying SCIM's groups over those that a sign-in or an API token named.
//!
//! Once SCIM has sent a group, it alone says which SCIM users are in it. A claim to such a group
//! counts only for denials, and not at all if SCIM has taken the user out since the claim was made.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use sshca_formats::same_user;
use sshca_policy::{FOREVER, Person};

use super::{access::group_names, scim_people::STANDS_FOR_USER, search::Conditions};
use crate::{
    model::{Identity, Result, ScimRules},
    store::{engine::Transaction, value::values},
};

/// What SCIM says of one user.
#[derive(Default)]
struct Standing {
    user: String,
    /// Whether they are active, and not locked.
    gives_access: bool,
    signed_in_at: u64,
    /// With the prefix.
    groups: BTreeSet<String>,
    /// When they last left each group, by its [`key`].
    departures: HashMap<String, u64>,
}

struct Overlay {
    rules: ScimRules,
    /// By user name in lower case.
    standings: HashMap<String, Standing>,
    /// The keys of SCIM's groups, as far as anybody claims them.
    sent: HashSet<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Claim {
    Stands,
    OnlyForDenials,
    Void,
}

impl Transaction<'_> {
    /// For the policy. `user` is the one name that `people` is about, if it is not about everybody.
    pub(super) fn lay_scim_groups_over(
        &self,
        people: &mut BTreeMap<String, Person>,
        user: Option<&str>,
    ) -> Result<()> {
        let claimed = people.values().flat_map(|it| it.groups.keys());
        let Some(overlay) = self.scim_overlay(user, claimed)? else {
            return Ok(());
        };
        for person in people.values_mut() {
            let Some(standing) = overlay.standings.get(&person.user.to_ascii_lowercase()) else {
                continue;
            };
            person.groups.retain(|group, end| {
                let claim = overlay.judge(standing, group, standing.signed_in_at);
                if claim == Claim::OnlyForDenials {
                    *end = 0;
                }
                claim != Claim::Void
            });
        }
        for standing in overlay.standings.into_values() {
            let end = if standing.gives_access { FOREVER } else { 0 };
            for group in standing.groups {
                let person = people.entry(standing.user.clone());
                let person = person.or_insert_with_key(|it| Person::new(it));
                person.groups.insert(group, end);
            }
        }
        Ok(())
    }

    /// Takes out the groups that SCIM contradicts, and an administrator's rights that came with
    /// one. `claimed_at` is when they were vouched for, and by default the user's last sign-in.
    /// It gives the groups that SCIM puts the user in.
    pub(crate) fn drop_groups_that_scim_ended(
        &self,
        who: &mut Identity,
        claimed_at: Option<u64>,
    ) -> Result<BTreeSet<String>> {
        let claimed = Vec::from_iter(who.groups.iter().chain(&who.denial_groups).cloned());
        let Some(overlay) = self.scim_overlay(Some(&who.user), claimed.iter())? else {
            return Ok(BTreeSet::new());
        };
        let Some(standing) = overlay.standings.values().next() else {
            return Ok(BTreeSet::new());
        };
        let claimed_at = claimed_at.unwrap_or(standing.signed_in_at);
        let judge = |group: &str| overlay.judge(standing, group, claimed_at);
        who.groups.retain(|group| judge(group) == Claim::Stands);

        let (admins, admin_groups) = (&overlay.rules.admins, &overlay.rules.admin_groups);
        let is_lost = |group: &String| judge(group) != Claim::Stands;
        let is_kept = |group: &String| claimed.contains(group) && !is_lost(group);
        who.administrator &= !admin_groups.iter().any(is_lost)
            || admin_groups.iter().any(is_kept)
            || admins.iter().any(|name| same_user(name, &who.user));
        Ok(match standing.gives_access && standing.user == who.user {
            true => standing.groups.clone(),
            false => BTreeSet::new(),
        })
    }

    /// For the portal's own rules, which count SCIM's groups beside a credential's.
    pub(crate) fn with_scim_groups(&self, who: &Identity) -> Result<Identity> {
        let mut who = who.clone();
        let sent = self.drop_groups_that_scim_ended(&mut Identity::new(&who.user), None)?;
        who.groups.extend(sent);
        Ok(who)
    }

    /// For a last sign-in that is about to get a later time and keep its groups. Those that the
    /// user has left would then look newer than their leaving.
    pub(super) fn strike_groups_that_scim_ended(&self, user: &str) -> Result<()> {
        let Some(overlay) = self.scim_overlay(Some(user), [].iter())? else {
            return Ok(());
        };
        let standing = overlay.standings.values().next();
        let (Some(standing), Some((mut who, at))) = (standing, self.last_sign_in(user)?) else {
            return Ok(());
        };
        who.groups
            .retain(|group| overlay.judge(standing, group, at) != Claim::Void);
        let sql = "UPDATE last_sign_ins SET group_names = ?2 WHERE user_name = ?1";
        self.execute(sql, values![user, group_names(&who)?])
            .map(drop)
    }

    /// With the prefix, whether or not the user is active.
    pub(crate) fn scim_groups_of(&self, user: &str) -> Result<BTreeSet<String>> {
        let overlay = self.scim_overlay(Some(user), [].iter())?;
        let standings = overlay
            .into_iter()
            .flat_map(|it| it.standings.into_values());
        Ok(standings.flat_map(|it| it.groups).collect())
    }

    /// `None` costs one small query, since every request with a credential asks.
    fn scim_overlay<'a>(
        &self,
        user: Option<&str>,
        claimed: impl Iterator<Item = &'a String>,
    ) -> Result<Option<Overlay>> {
        let Some(rules) = self.scim_rules()? else {
            return Ok(None);
        };
        let standings = self.scim_standings(user, &rules)?;
        if standings.is_empty() {
            return Ok(None);
        }
        let keys = BTreeSet::from_iter(claimed.filter_map(|group| key(&rules, group)));
        let sql = "SELECT lower_name FROM scim_resources WHERE kind = 'Group' AND lower_name IN";
        let sent = self.rows_among(sql, &Vec::from_iter(keys), |row| row.next::<String>())?;
        Ok(Some(Overlay {
            rules,
            standings,
            sent: HashSet::from_iter(sent),
        }))
    }

    fn scim_standings(
        &self,
        user: Option<&str>,
        rules: &ScimRules,
    ) -> Result<HashMap<String, Standing>> {
        const USER: &str = "scim_people.user_name";
        let mut conditions = Conditions::default();
        conditions.and("LOWER(scim_people.user_name) = LOWER(?)", user);
        let joint = if user.is_some() { "AND" } else { "WHERE" };
        let filter = format!("{} {joint} {STANDS_FOR_USER}", conditions.filter());
        let parameters = &conditions.parameters;

        let mut all = HashMap::new();
        let sql = format!(
            "SELECT {USER}, state,
                 (SELECT COUNT(*) FROM locked_users WHERE LOWER(locked_users.user_name) = LOWER({USER})),
                 (SELECT MIN(signed_in_at) FROM last_sign_ins WHERE LOWER(last_sign_ins.user_name) = LOWER({USER}))
             FROM scim_people {filter}"
        );
        self.rows(&sql, parameters, |row| {
            let (user, state, is_locked): (String, String, bool) =
                (row.next()?, row.next()?, row.next()?);
            let standing = Standing {
                gives_access: state == "active" && !is_locked,
                signed_in_at: row.next::<Option<u64>>()?.unwrap_or(0),
                user,
                ..Standing::default()
            };
            all.insert(standing.user.to_ascii_lowercase(), standing);
            Ok(())
        })?;
        if all.is_empty() {
            return Ok(all);
        }
        let sql = format!(
            "SELECT LOWER({USER}), scim_resources.name FROM scim_people JOIN scim_members ON user_id = scim_people.id
             JOIN scim_resources ON scim_resources.id = group_id {filter}"
        );
        self.rows(&sql, parameters, |row| {
            if let Some(standing) = all.get_mut(&row.next::<String>()?) {
                let group = format!("{}{}", rules.group_prefix, row.next::<String>()?);
                standing
                    .groups
                    .extend(is_senders(rules, &group).then_some(group));
            }
            Ok(())
        })?;
        let sql = format!(
            "SELECT LOWER({USER}), lower_group, left_at FROM scim_people JOIN scim_departures ON user_id = scim_people.id {filter}"
        );
        self.rows(&sql, parameters, |row| {
            if let Some(standing) = all.get_mut(&row.next::<String>()?) {
                standing.departures.insert(row.next()?, row.next()?);
            }
            Ok(())
        })?;
        Ok(all)
    }
}

impl Overlay {
    fn judge(&self, standing: &Standing, group: &str, claimed_at: u64) -> Claim {
        let Some(wanted) = key(&self.rules, group) else {
            return Claim::Stands;
        };
        let is_it = |it: &String| key(&self.rules, it).as_ref() == Some(&wanted);
        let left_at = standing.departures.get(&wanted);
        if standing.groups.contains(group) || standing.groups.iter().any(is_it) {
            Claim::Stands
        } else if left_at.is_some_and(|left_at| *left_at >= claimed_at) {
            Claim::Void
        } else if self.sent.contains(&wanted) {
            Claim::OnlyForDenials
        } else {
            Claim::Stands
        }
    }
}

/// SCIM's name for the group, in lower case. `None` for another provider's group.
fn key(rules: &ScimRules, group: &str) -> Option<String> {
    let name = group.strip_prefix(&rules.group_prefix)?;
    is_senders(rules, group).then(|| name.to_lowercase())
}

/// A provider with no prefix could otherwise name another's groups.
fn is_senders(rules: &ScimRules, group: &str) -> bool {
    !rules.other_prefixes.iter().any(|it| group.starts_with(it))
}
