//! Listing open logins, and ending those that are revoked or that an order names.

use std::collections::HashSet;
use std::fmt;

use serde::Serialize;
use sshca_formats::Fingerprint;
use sshca_formats::history::HistoryId;
use sshca_formats::json::decimal;
use sshca_formats::text::quoted;
use sshca_formats::time::format_time;
pub(crate) use sshca_host::EndCause as Cause;
use sshca_host::gate::revocation_reason;
use sshca_host::{
    Census, Ended, HostConfig, LoginsError, OpenLogin, RecordedLogin, Trust, logins_to_end,
};

use crate::enforcement::broker;
use crate::enforcement::signals;
use crate::output::{self, LOG};

const NOTICE: &str = "sshca: the certificate of this login has been revoked. Closing it now.";
const POLICY_NOTICE: &str = "sshca: the access policy no longer allows this login. Closing it now.";
const ORDER_NOTICE: &str =
    "sshca: this login's user or an administrator has ended it. Closing it now.";
const OPENPUBKEY: &str = "openpubkey";
const FOREIGN: &str = "foreign";

/// How ending logins went in one round.
#[derive(Default)]
pub(crate) struct Enforced {
    /// A line for each login that was ended. They are in the system log already.
    pub(crate) ended: Vec<String>,
    pub(crate) problems: Vec<String>,
}

/// What to do about logins that a LemonLDAP::NG list names, which may be merely superseded.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Doubts {
    AskPortal,
    Leave,
}

/// One certificate of an open login.
#[derive(Serialize)]
pub(crate) struct Listed {
    account: String,
    /// `certificate` for one of ours, `openpubkey`, or `foreign` for another CA's.
    kind: &'static str,
    key_id: String,
    #[serde(with = "decimal")]
    serial: u64,
    fingerprint: Fingerprint,
    from: Option<String>,
    opened_at: String,
    pid: u32,
    connected: bool,
    pub(crate) revoked: bool,
}

/// Judges by what is installed, so it needs no source and makes up for earlier rounds. It writes
/// nothing to standard error, which could block.
pub(crate) fn end_revoked(config: &HostConfig, doubts: Doubts) -> Enforced {
    let mut enforced = Enforced::default();
    if config.end_revoked_logins
        && let Err(error) = enforce(config, doubts, &mut enforced)
    {
        enforced
            .problems
            .push(format!("cannot end revoked logins: {error}"));
    }
    enforced
}

/// The recorded logins that the installed bundle orders to end. [`end_revoked`] reports records
/// that cannot be read, and the round an unusable bundle.
pub(crate) fn orders(config: &HostConfig) -> HashSet<HistoryId> {
    let listed = HashSet::<_>::from_iter(logins_to_end(config).unwrap_or_default());
    let census = (!listed.is_empty()).then(|| Census::take(config).ok()?);
    let logins = census.iter().flatten().flat_map(Census::all);
    let named = logins.filter(|it| listed.contains(&it.place().id()) && !it.event().break_glass);
    named.map(|it| it.place().id()).collect()
}

/// An order holds whatever `end-revoked-logins` says.
pub(crate) fn end_ordered(config: &HostConfig, orders: &HashSet<HistoryId>) -> Enforced {
    let mut enforced = Enforced::default();
    let mut obey = || {
        let Some(census) = Census::take(config)? else {
            return Ok(());
        };
        let named = census.all().filter(|it| orders.contains(&it.place().id()));
        let verdicts =
            named.map(|it| Verdict::new(it, "ended by its user or an administrator".into()));
        end(
            &census,
            &Vec::from_iter(verdicts),
            Cause::Order,
            &mut enforced,
        )
    };
    if !orders.is_empty()
        && let Err(error) = obey()
    {
        let problem = format!("cannot end the logins that an order names: {error}");
        enforced.problems.push(problem);
    }
    enforced
}

/// Also gives the reasons why records were left out.
pub(crate) fn list(config: &HostConfig) -> Result<(Vec<Listed>, Vec<String>), LoginsError> {
    let Some(census) = Census::take(config)? else {
        return Ok(Default::default());
    };
    let open = census.open()?;
    let trust = open.first().and_then(|_| Trust::load(config).ok());
    let mut listed = Vec::new();
    for OpenLogin { login, connected } in open {
        listed.extend(keys(login, trust.as_ref()).map(|key| Listed {
            account: login.account().to_owned(),
            kind: key.kind,
            key_id: key.id.to_owned(),
            serial: key.serial,
            fingerprint: key.fingerprint,
            from: login.remote_host().map(str::to_owned),
            opened_at: format_time(login.opened_at()),
            pid: login.sshd_pid(),
            connected,
            revoked: key.revoked.is_some(),
        }));
    }
    Ok((listed, skipped(&census).collect()))
}

/// A login made with two certificates is listed twice, and counted once.
pub(crate) fn count(listed: &[Listed], filter: fn(&Listed) -> bool) -> usize {
    let counted = listed.iter().filter(|login| filter(login));
    counted
        .map(|login| (login.pid, &login.opened_at))
        .collect::<HashSet<_>>()
        .len()
}

impl Enforced {
    pub(crate) fn add(&mut self, later: Self) {
        self.ended.extend(later.ended);
        self.problems.extend(later.problems);
    }

    /// Tells standard error, and says whether all went well.
    pub(crate) fn report(&self) -> bool {
        self.ended
            .iter()
            .for_each(|line| output::echo("note", line));
        self.problems
            .iter()
            .for_each(|problem| output::warn(problem));
        self.problems.is_empty()
    }
}

impl fmt::Display for Listed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (account, id) = (&self.account, quoted(&self.key_id));
        match self.kind {
            OPENPUBKEY => write!(f, "{account}, OpenPubkey identity {id}")?,
            FOREIGN => write!(
                f,
                "{account}, another CA's certificate for {}",
                self.fingerprint
            )?,
            _ => write!(f, "{account}, key id {id}, serial {}", self.serial)?,
        }
        write!(
            f,
            ", from {} since {}, pid {}{}{}",
            self.from.as_deref().unwrap_or("unknown"),
            self.opened_at,
            self.pid,
            if self.connected { "" } else { ", detached" },
            if self.revoked { ", revoked" } else { "" },
        )
    }
}

/// One certificate of a login, whoever signed it.
struct Key<'a> {
    kind: &'static str,
    id: &'a str,
    serial: u64,
    fingerprint: Fingerprint,
    /// The reason, if it is.
    revoked: Option<String>,
}

/// Why a login has to end.
pub(crate) struct Verdict<'a> {
    login: &'a RecordedLogin,
    /// `None` for a login with no certificate.
    key: Option<Key<'a>>,
    reason: String,
}

impl<'a> Verdict<'a> {
    /// For a reason that concerns the whole login. The log names its first key.
    pub(crate) fn new(login: &'a RecordedLogin, reason: String) -> Self {
        let key = keys(login, None).next();
        Self { login, key, reason }
    }
}

fn enforce(
    config: &HostConfig,
    doubts: Doubts,
    enforced: &mut Enforced,
) -> Result<(), Box<dyn std::error::Error>> {
    let Some(census) = Census::take(config)? else {
        return Ok(());
    };
    enforced.problems.extend(skipped(&census));
    if census.recorded().next().is_none() {
        return Ok(());
    }
    let before = Trust::load(config)?;
    // What is certain comes first, since a question to the portal can take seconds.
    let certain = census.recorded().filter_map(|login| judge(login, &before));
    end(
        &census,
        &certain.collect::<Vec<_>>(),
        Cause::Revocation,
        enforced,
    )?;
    if doubts == Doubts::AskPortal
        && broker::confirm_revocations(config, &census, &before, &mut enforced.problems)?
    {
        let after = Trust::load(config)?;
        let confirmed = census
            .recorded()
            .filter(|login| judge(login, &before).is_none())
            .filter_map(|login| judge(login, &after));
        end(
            &census,
            &confirmed.collect::<Vec<_>>(),
            Cause::Revocation,
            enforced,
        )?;
    }
    Ok(())
}

pub(crate) fn end(
    census: &Census,
    verdicts: &[Verdict],
    cause: Cause,
    enforced: &mut Enforced,
) -> Result<(), LoginsError> {
    if verdicts.is_empty() {
        return Ok(());
    }

    let _undisturbed = signals::defer_exit();
    let logins: Vec<_> = verdicts.iter().map(|it| (it.login, &*it.reason)).collect();
    let notice = match cause {
        Cause::Revocation => NOTICE,
        Cause::Policy => POLICY_NOTICE,
        Cause::Order => ORDER_NOTICE,
    };
    for ended in census.end_for(cause, &logins, notice)? {
        let verdict = verdicts
            .iter()
            .find(|verdict| std::ptr::eq(verdict.login, ended.login));
        let Some(verdict) = verdict else { continue };
        let login = describe(verdict, &ended);
        if let Some(failure) = ended.failure {
            enforced
                .problems
                .push(format!("cannot end all of login {login}: {failure}"));
        } else {
            let line = format!("ended login {login}");
            LOG.warning(&line);
            enforced.ended.push(line);
        }
    }
    Ok(())
}

fn judge<'a>(login: &'a RecordedLogin, trust: &Trust) -> Option<Verdict<'a>> {
    keys(login, Some(trust)).find_map(|key| {
        let reason = key.revoked.clone()?;
        let key = Some(key);
        Some(Verdict { login, key, reason })
    })
}

fn keys<'a>(login: &'a RecordedLogin, trust: Option<&Trust>) -> impl Iterator<Item = Key<'a>> {
    let ours = login.certificates().iter().map(move |certificate| Key {
        kind: "certificate",
        id: certificate.key_id(),
        serial: certificate.serial(),
        fingerprint: certificate.key().fingerprint(),
        revoked: trust.and_then(|trust| revocation_reason(certificate, trust.revoked())),
    });
    let foreign = login.foreign_keys().iter().map(|&fingerprint| Key {
        kind: FOREIGN,
        id: "",
        serial: 0,
        fingerprint,
        revoked: None,
    });
    ours.chain(login.openpubkey().iter().map(move |identity| Key {
        kind: OPENPUBKEY,
        id: identity.name(),
        serial: 0,
        fingerprint: identity.key().fingerprint(),
        revoked: trust.and_then(|trust| Some(identity.barred_by(trust)?.reason().to_owned())),
    }))
    .chain(foreign)
}

fn describe(verdict: &Verdict, ended: &Ended) -> String {
    let Verdict { login, key, reason } = verdict;
    let reach = if ended.by_audit_session {
        ""
    } else {
        " (it has no audit session of its own, so processes that had detached are still running)"
    };
    let opened_by = match key {
        Some(key) => format!(
            "key_id={} serial={} fingerprint={}",
            quoted(key.id),
            key.serial,
            key.fingerprint
        ),
        None => match login.password_owner() {
            Some(owner) => format!("password_of={}", quoted(owner)),
            None => format!("login={}", login.place().id()),
        },
    };
    format!(
        "user={} {opened_by} from={} pid={} processes={} reason={}{reach}",
        quoted(login.account()),
        quoted(login.remote_host().unwrap_or_default()),
        login.sshd_pid(),
        ended.processes,
        quoted(reason),
    )
}

fn skipped(census: &Census) -> impl Iterator<Item = String> {
    let errors = census.unreadable().iter();
    errors.map(|error| format!("a login is neither listed nor ended: {error}"))
}
