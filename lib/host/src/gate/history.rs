//! Putting logins, sudo and refusals into the history. Nothing here changes a verdict.

use std::path::Path;

use serde::{Deserialize, Serialize};
use sshca_formats::Service;
use sshca_formats::history::{Event, EventKind, HistoryId};
use sshca_system::files;

use super::arguments::Arguments;
use super::grounds::Grounds;
use super::opening::Opening;
use super::refusal::Refusal;
use super::{Hook, Machine, Transaction};
use crate::HostConfig;
use crate::history::{Entry, LiftedLimits, LoginPlace, Loss, Spool};
use crate::logins::{LoginKeys, Logins, NewLogin};
use crate::process::ProcessTable;
use crate::spent::SpentTokens;

const MAX_PAM_FILE_BYTES: usize = 1 << 20;

/// What one call of the module leaves for the later ones of the same login or sudo.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Memo {
    /// A line has dealt with this login or sudo, so no other records it.
    is_settled: bool,
    /// What sudo's account line found.
    grounds: Grounds,
    /// The login whose disconnection is still to be noted.
    connected: Option<HistoryId>,
}

/// For one call of one hook.
pub(super) struct Recorder<'a, T> {
    machine: Machine<'a>,
    pam: &'a T,
    service: Service,
    /// A login with no certificate survives a broken configuration, and so must its record.
    config: Option<HostConfig>,
    spool: Spool,
    _limits: LiftedLimits,
}

impl Memo {
    fn load(pam: &impl Transaction) -> Self {
        let kept = pam.memo().and_then(|it| serde_json::from_slice(&it).ok());
        kept.unwrap_or_default()
    }

    fn change(pam: &impl Transaction, change: impl FnOnce(&mut Self)) {
        let mut memo = Self::load(pam);
        change(&mut memo);
        pam.keep_memo(serde_json::to_vec(&memo).unwrap_or_default());
    }

    /// Says whether this is the first line to deal with the login or sudo.
    pub(super) fn settle(pam: &impl Transaction) -> bool {
        let mut was_settled = false;
        Self::change(pam, |it| {
            was_settled = std::mem::replace(&mut it.is_settled, true);
        });
        !was_settled
    }

    pub(super) fn take_connected(pam: &impl Transaction) -> Option<HistoryId> {
        let mut connected = None;
        Self::change(pam, |it| connected = it.connected.take());
        connected
    }
}

impl<'a, T: Transaction> Recorder<'a, T> {
    /// `None` where there is no place to record.
    pub(super) fn new(machine: Machine<'a>, pam: &'a T, arguments: &Arguments) -> Option<Self> {
        if !machine.is_root {
            return None;
        }
        let limits = LiftedLimits::new();
        let config = HostConfig::load(&arguments.config).ok();
        let is_usual = arguments.config == Path::new(HostConfig::DEFAULT_PATH);
        let spool = match &config {
            Some(config) => Spool::new(config),
            None if is_usual => Spool::under(
                Path::new(HostConfig::DEFAULT_STATE_DIR),
                Path::new(HostConfig::DEFAULT_RUN_DIR),
            ),
            None => return None,
        };
        Some(Self {
            machine,
            pam,
            service: arguments.service,
            config,
            spool,
            _limits: limits,
        })
    }

    /// `event` is that of a login whose record has been written already.
    pub(super) fn login(
        &self,
        event: Option<Event>,
        grounds: Grounds,
        break_glass: bool,
    ) -> Result<(), Refusal> {
        let place = LoginPlace::current(&self.processes()).inspect_err(|_| self.note_loss())?;
        let has_record = event.is_some();
        let mut event = event.unwrap_or_else(|| {
            let mut opening = self.opening();
            // The bundle's disk may hang, and a break-glass login must not depend on it.
            opening.config.take_if(|_| break_glass);
            let mut event = opening.event(&LoginKeys::default());
            grounds.add_to(&mut event);
            event
        });
        (event.login, event.break_glass) = (Some(place.id()), break_glass);
        Memo::change(self.pam, |it| it.connected = event.login);
        let entry = Entry::Login {
            event: event.clone(),
            place,
        };
        let appended = match !break_glass && self.has_just_spent_token() {
            true => self.append(&entry).map_err(Refusal::History),
            false => self.append_apart(&entry),
        };
        if !has_record {
            self.write_record(event)?;
        }
        appended
    }

    pub(super) fn disconnection(&self, login: HistoryId) {
        let at = (self.machine.clock)();
        // The client has gone, so nobody waits. A failure only makes the time less exact.
        let _ = self.append(&Entry::Disconnected { login, at });
    }

    /// sudo runs its account lines also for `sudo -l` and before sudoers refuses, and names the
    /// target only to its session lines. So the record is left to such a line, if there is one.
    pub(super) fn sudo_allowed(&self, grounds: Grounds) -> Result<(), Refusal> {
        Memo::change(self.pam, |it| it.grounds = grounds);
        match !self.has_session_line() && Memo::settle(self.pam) {
            true => self.sudo(None),
            false => Ok(()),
        }
    }

    pub(super) fn sudo(&self, target: Option<String>) -> Result<(), Refusal> {
        let mut event = self.in_current_login(EventKind::Sudo);
        event.target = target;
        Memo::load(self.pam).grounds.add_to(&mut event);
        self.append_event(event)
    }

    pub(super) fn refusal(
        &self,
        hook: Hook,
        refusal: &Refusal,
        grounds: Grounds,
    ) -> Result<(), Refusal> {
        let mut event = match self.service {
            Service::Sshd => self.opening().event(&LoginKeys::default()),
            Service::Sudo => self.in_current_login(EventKind::Refusal),
        };
        if (self.service, hook) == (Service::Sshd, Hook::Auth) {
            // Until now it is only what the client typed, which may be a password.
            let exists = |name: &String| (self.machine.uid_of)(name).is_some();
            event.account = event.account.filter(exists);
            event.method = event.method.filter(|_| event.fingerprint.is_some());
        }
        (event.kind, event.service) = (EventKind::Refusal, Some(self.service));
        grounds.refused(refusal).add_to(&mut event);
        self.append_event(event)
    }

    /// For when no event could be made.
    pub(super) fn note_loss(&self) {
        let _ = self.pam.write_apart(&|| {
            self.spool.note_loss(Loss::Unwritable);
            Ok(())
        });
    }

    /// With it, sudo finds the login and an administrator can end it.
    fn write_record(&self, event: Event) -> Result<(), Refusal> {
        let Some(config) = self.config.as_ref().filter(|_| LiftedLimits::may_write()) else {
            return Ok(());
        };
        let logins = Logins::new(&config.run_dir, self.processes())?.without_reserve();
        let (account, opened_at) = (self.pam.user().unwrap_or_default(), event.at);
        logins.open(NewLogin {
            account: &account,
            remote_host: event.from.clone(),
            keys: LoginKeys::default(),
            opened_at,
            history: Some(event),
        })?;
        Ok(logins.prune(opened_at)?)
    }

    /// Outside a recorded login, as on the console, only the account is known.
    fn in_current_login(&self, kind: EventKind) -> Event {
        let login = self.config.as_ref().and_then(|config| {
            let logins = Logins::new(&config.run_dir, self.processes()).ok()?;
            logins.current_event().ok()?
        });
        let mut event = login.unwrap_or_default();
        (event.kind, event.at) = (kind, (self.machine.clock)());
        event.account = self.pam.requesting_user();
        (event.rule, event.request, event.reason) = (None, None, None);
        event.would_refuse = false;
        event
    }

    /// `sudo-i` often only includes `sudo`. A line in another file is missed, which costs the target.
    fn has_session_line(&self) -> bool {
        let text_of = |service: &str| {
            let bytes = files::read(&self.machine.pam_dir.join(service), MAX_PAM_FILE_BYTES);
            String::from_utf8_lossy(&bytes.unwrap_or_default()).into_owned()
        };
        let has_line = |text: &str, word: &str| {
            let mut lines = text.lines().filter_map(|line| line.split('#').next());
            lines.any(|line| {
                let is_session = line
                    .trim_start_matches([' ', '\t', '-'])
                    .starts_with("session");
                (is_session || line.starts_with("@include"))
                    && line
                        .split_whitespace()
                        .any(|it| Path::new(it).ends_with(word))
            })
        };
        let own = text_of(&self.pam.service().unwrap_or_default());
        has_line(&own, "pam_sshca.so")
            || (has_line(&own, "sudo") && has_line(&text_of("sudo"), "pam_sshca.so"))
    }

    /// Such a login has waited for the spool's disk already, so writing apart would only slow it.
    fn has_just_spent_token(&self) -> bool {
        let info = self.pam.auth_info().unwrap_or_default();
        let mut methods = info.lines();
        methods.any(|it| it.starts_with("keyboard-interactive"))
            && (self.config.as_ref())
                .is_some_and(|it| SpentTokens::new(&it.state_dir).was_just_written())
    }

    /// Even a refusal must not wait, or it would use up sshd's MaxStartups and shut everybody out.
    fn append_event(&self, mut event: Event) -> Result<(), Refusal> {
        event.shorten();
        self.append_apart(&Entry::Event(event))
    }

    fn append_apart(&self, entry: &Entry) -> Result<(), Refusal> {
        let appended = self.pam.write_apart(&|| self.append(entry));
        appended.map_err(Refusal::History)
    }

    fn append(&self, entry: &Entry) -> Result<(), String> {
        // A host that is not enrolled keeps no history.
        if self.config.is_none() && !self.spool.directory().is_dir() {
            return Ok(());
        }
        self.spool.append(entry).map_err(|error| error.to_string())
    }

    fn opening(&self) -> Opening<'_, T> {
        Opening {
            machine: self.machine,
            pam: self.pam,
            config: self.config.as_ref(),
        }
    }

    fn processes(&self) -> ProcessTable<'a> {
        ProcessTable(self.machine.proc_dir)
    }
}
