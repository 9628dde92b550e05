//! Using a one-time password up.

use std::net::IpAddr;

use sshca_formats::HostName;

use crate::{
    ca::{
        audit::{self, Event, event_by},
        authority::Authority,
        revocation::restrictions::check_unlocked,
    },
    fleet::access::{self, rules::AccessRules},
    model::{Actor, Host, Refusal, Result, address_of},
    people::secrets::hash,
    store::{OtpRow, Transaction},
};

/// Where a password was typed, as an enrolled host tells it.
#[derive(Clone, Debug)]
pub struct OtpLogin {
    /// The account that is to be opened.
    pub account: String,
    /// The host's own addresses.
    pub addresses: Vec<IpAddr>,
}

/// What a password was for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SpentOtp {
    /// The account.
    pub account: String,
    /// The user who got it.
    pub owner: String,
    /// A name or an address.
    pub host: HostName,
    /// The role that allowed it.
    pub role: Option<String>,
}

impl Authority {
    /// Whether there is such a password to spend. It only reads, so guesses need no writer.
    pub fn knows_otp(&self, secret: &str) -> Result<bool> {
        let hash = hash(secret);
        let row = self.ledger.read(|tx| tx.otp_with_hash(&hash, self.now()))?;
        Ok(row.is_some())
    }

    /// Spends a password for a caller who compares the account and the host itself.
    /// `None`, which is not audited, if there is none to spend.
    pub fn spend_otp(&self, caller: &Actor, secret: &str) -> Result<Option<SpentOtp>> {
        self.spend_otp_if(caller, secret, |_, _| Ok(()))
    }

    /// Spends a password that was typed at `host`, also if the login is then refused: a host that
    /// it was not meant for has seen it.
    pub fn spend_otp_on(
        &self,
        rules: &AccessRules,
        host: &Host,
        login: &OtpLogin,
        secret: &str,
    ) -> Result<Option<SpentOtp>> {
        self.spend_otp_if(&host.actor(), secret, |tx, row| {
            let is_own = |address| login.addresses.contains(&address);
            let other = if row.host != host.name && !address_of(&row.host).is_some_and(is_own) {
                "host"
            } else if row.account != login.account {
                "account"
            } else {
                return access::check_login(
                    tx,
                    rules,
                    host,
                    &row.identity,
                    &row.account,
                    self.now(),
                );
            };
            Err(Refusal::Other(format!("it is for another {other}")).into())
        })
    }

    fn spend_otp_if(
        &self,
        actor: &Actor,
        secret: &str,
        check: impl FnOnce(&Transaction<'_>, &OtpRow) -> Result<()>,
    ) -> Result<Option<SpentOtp>> {
        let hash = hash(secret);
        Ok(self.write(|tx| {
            let now = self.now();
            let Some(row) = tx.otp_with_hash(&hash, now)? else {
                return Ok(Ok(None));
            };
            tx.delete_otp(&row.id)?;
            let event = Event {
                user: Some(row.identity.user.clone()),
                detail: row.describe(),
                ..event_by(actor, "otp-spend")
            };
            audit::attempt(tx, actor, now, event, |tx, _, _| {
                check_unlocked(tx, &row.identity.user)?;
                check(tx, &row)?;
                Ok(Some(SpentOtp {
                    account: row.account,
                    owner: row.identity.user,
                    host: row.host,
                    role: row.role,
                }))
            })
        })??)
    }
}
