//! A CA that knows the company. Its sign-ins and hosts are written straight into the ledger.

use std::fmt::Write;

use serde_json::json;
use sha2::{Digest, Sha256};

use super::{Company, Machine, Policy, User};
use crate::Result;
use crate::rig::{Ca, History, now};

impl Company {
    /// Every user has an active certificate and four ended ones, and `policy` is applied.
    pub(crate) fn ca(&self, policy: &Policy) -> Result<Ca> {
        let users = self.users.len() as u64;
        let ended = 4 * users;
        let ca = Ca::init()?.with_history(History { ended, users })?;
        let (mut script, now) = ("BEGIN;\n".to_owned(), now()?);
        for user in &self.users {
            add_user(&mut script, user, now)?;
        }
        for host in &self.hosts {
            add_host(&mut script, host, now)?;
        }
        ca.sql(&(script + "COMMIT;"), &ca.path(""))?;
        policy.apply(&ca)?;
        ca.flush_file_system()?;
        Ok(ca)
    }
}

/// What a sign-in with an OpenID provider leaves.
fn add_user(script: &mut String, user: &User, now: u64) -> Result<()> {
    let (name, groups) = (&user.name, json!(user.groups));
    let subject = &digest(name)[..32];
    Ok(writeln!(
        script,
        "INSERT INTO last_sign_ins (user_name, group_names, administrator, signed_in_at)
             VALUES ('{name}', '{groups}', 0, {now});
         INSERT INTO identities (issuer, subject, user_name, linked_at, linked_by)
             VALUES ('https://id.example.com', '{subject}', '{name}', {now}, '{name}');
         INSERT INTO held_names (name, user_name)
             VALUES ('{name}', '{name}'), ('{name}@example.com', '{name}');"
    )?)
}

/// What an approval and a first report leave.
fn add_host(script: &mut String, host: &Machine, now: u64) -> Result<()> {
    let (name, group, labels) = (host.name(), host.label("group"), json!(host.own_labels()));
    let [refresh, access] = ["refresh", "access"].map(|kind| digest(&format!("{kind} {name}")));
    let release = env!("CARGO_PKG_VERSION");
    Ok(writeln!(
        script,
        "INSERT INTO hosts (name, host_group, client_id, scope, approved_by, approved_at,
                 renewed_at, bundle_version, last_contact, refresh_hash, access_hash)
             VALUES ('{name}', '{group}', 'pam-access', 'pam:server', 'root', {now},
                 {now}, 1, {now}, '{refresh}', '{access}');
         INSERT INTO host_labels (host_name, registered_at, labels, labels_version)
             VALUES ('{name}', {now}, '{labels}', 0);
         INSERT INTO host_states (host_name, registered_at, host_release, authorizes, policy_mode)
             VALUES ('{name}', {now}, '{release}', 0, 'enforce');"
    )?)
}

fn digest(text: &str) -> String {
    hex::encode(Sha256::digest(text))
}
