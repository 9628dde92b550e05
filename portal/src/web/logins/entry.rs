//! An entry of the history, made ready for a template. All of its text is a host's word.

use std::{ops::Deref, time::Duration};

use sshca_authority::HistoryEntry;
use sshca_formats::{
    history::{Event, EventKind, Method},
    time::format_duration,
};

use crate::web::{admin, link, moment::Moment, page::Page, request_path, shortened};

const MAX_CELL_CHARS: usize = 100;

pub(in crate::web) struct Entry {
    entry: HistoryEntry,
    /// Its host has been told to end it, and has not reported its end.
    pub(in crate::web) is_ending: bool,
    /// Whether its links lead to the administrators' pages.
    pub(in crate::web) in_administration: bool,
}

pub(in crate::web) struct Badge {
    pub(in crate::web) class: &'static str,
    pub(in crate::web) text: String,
}

impl Entry {
    /// `ending` is what [`sshca_authority::History::awaiting_end`] gave.
    pub(in crate::web) fn new(entry: HistoryEntry, page: &Page, ending: &[u64]) -> Self {
        Self {
            is_ending: entry.is_open() && ending.contains(&entry.id),
            in_administration: page.is_administration(),
            entry,
        }
    }

    pub(in crate::web) fn time(&self) -> Moment {
        Moment(self.at)
    }

    pub(in crate::web) fn is_login(&self) -> bool {
        self.kind == EventKind::Login
    }

    pub(in crate::web) fn can_end(&self) -> bool {
        self.is_open() && !self.break_glass
    }

    /// Such as `deploy@web1`.
    pub(in crate::web) fn place(&self) -> String {
        let account = self.account.as_deref().unwrap_or("?");
        format!("{}@{}", cell(account), self.host)
    }

    pub(in crate::web) fn lasted(&self) -> Option<String> {
        let seconds = self.closed_at?.saturating_sub(self.at);
        Some(format_duration(Duration::from_secs(seconds)))
    }

    pub(in crate::web) fn state(&self) -> Badge {
        let (class, text) = match self.kind {
            EventKind::Login if !self.is_open() => ("", "ended"),
            EventKind::Login if self.host_silent => ("pending", self.describe_open()),
            EventKind::Login if self.revoked => ("refused", self.describe_open()),
            EventKind::Login => ("active", self.describe_open()),
            EventKind::Sudo => ("default", "sudo"),
            EventKind::Refusal => ("refused", "refused"),
            _ => ("pending", "gap"),
        };
        let text = text.to_owned();
        Badge { class, text }
    }

    /// What the state leaves unsaid.
    pub(in crate::web) fn remark(&self) -> Option<String> {
        let is_bare = matches!(self.describe().as_str(), "login" | "sudo");
        (!is_bare).then(|| whole(&self.describe()))
    }

    /// For a way in that an auditor asks about: any but a certificate of this CA.
    pub(in crate::web) fn unusual_way(&self) -> Option<Badge> {
        let class = match self.method {
            _ if self.break_glass => "refused",
            Some(Method::Certificate) => return None,
            None if !self.is_login() => return None,
            Some(Method::Openpubkey | Method::OneTimePassword) => "default",
            _ => "pending",
        };
        let text = match self.method {
            None if self.break_glass => "break-glass".to_owned(),
            None => "not reported".to_owned(),
            Some(_) => self.describe_method(),
        };
        Some(Badge { class, text })
    }

    /// The page of this login, or of the one in which sudo was used.
    pub(in crate::web) fn login_link(&self) -> Option<String> {
        let id = self.login.or(self.is_login().then_some(self.id))?;
        Some(address(self.in_administration, id))
    }

    pub(in crate::web) fn end_path(&self) -> String {
        format!("{}/end", list_path(self.in_administration))
    }

    pub(in crate::web) fn user_link(&self) -> Option<String> {
        let user = self.user.as_deref().filter(|_| self.in_administration)?;
        Some(link("/ssh/admin/users/show", &[("user", user)]))
    }

    pub(in crate::web) fn host_link(&self) -> Option<String> {
        (self.in_administration).then(|| admin::host_address(&self.host))
    }

    /// Another CA can give any serial, so only ours have a page.
    pub(in crate::web) fn certificate_link(&self) -> Option<String> {
        let is_ours = self.method == Some(Method::Certificate);
        let serial = self.serial.filter(|_| is_ours)?.to_string();
        let user = self.user.as_deref().unwrap_or_default();
        Some(match self.in_administration {
            true => link(
                "/ssh/admin/certificate",
                &[("user", user), ("serial", &serial)],
            ),
            false => link("/ssh/my/certificate", &[("serial", &serial)]),
        })
    }

    pub(in crate::web) fn key_link(&self) -> Option<String> {
        let key = self.fingerprint.filter(|_| self.in_administration)?;
        Some(admin::logins_with("key", &key.to_string()))
    }

    /// The ID becomes part of a path, so a host must not be able to lead elsewhere with it.
    pub(in crate::web) fn request_link(&self) -> Option<String> {
        let is_id = |id: &&str| id.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
        self.request.as_deref().filter(is_id).map(request_path)
    }
}

impl Deref for Entry {
    type Target = HistoryEntry;

    fn deref(&self) -> &HistoryEntry {
        &self.entry
    }
}

pub(in crate::web) fn list_path(in_administration: bool) -> &'static str {
    match in_administration {
        true => admin::OPEN_LOGINS_PATH,
        false => super::PATH,
    }
}

pub(in crate::web) fn address(in_administration: bool, id: u64) -> String {
    format!("{}/show?id={id}", list_path(in_administration))
}

pub(in crate::web) fn cell(text: &str) -> String {
    shortened(text, MAX_CELL_CHARS)
}

pub(in crate::web) fn whole(text: &str) -> String {
    shortened(text, Event::MAX_TEXT_BYTES)
}
