//! How the command line and the pages word an entry of the login history.

use sshca_formats::{
    Service,
    history::{EventKind, Method},
    time::format_time,
};

use super::history::{HistoryEntry, UnknownHost};

impl HistoryEntry {
    /// What happened, such as `sudo to root`.
    pub fn describe(&self) -> String {
        let what = match (self.kind, self.service) {
            (EventKind::Login, _) => "login".to_owned(),
            (EventKind::Sudo, _) => match &self.target {
                Some(target) => format!("sudo to {target}"),
                None => "sudo".to_owned(),
            },
            (EventKind::Refusal, Some(Service::Sudo)) => "sudo refused".to_owned(),
            (EventKind::Refusal, _) => "login refused".to_owned(),
            (_, _) => match self.lost {
                Some(1) => "1 event lost".to_owned(),
                Some(count) => format!("{count} events lost"),
                None => "events lost".to_owned(),
            },
        };
        match (&self.reason, self.would_refuse) {
            (Some(reason), true) => format!("{what}, which would be refused: {reason}"),
            (Some(reason), false) => format!("{what}: {reason}"),
            (None, _) => what,
        }
    }

    /// What opened the login, such as `certificate 17` or `plain key, break-glass`.
    pub fn describe_method(&self) -> String {
        let method = match (self.method, self.serial) {
            (Some(Method::Certificate), Some(serial)) => &format!("certificate {serial}"),
            (Some(Method::Certificate), None) => "certificate",
            (Some(Method::Openpubkey), _) => "OpenPubkey",
            (Some(Method::OneTimePassword), _) => "one-time password",
            (Some(Method::OtherCa), _) => "another CA's certificate",
            (Some(Method::Key), _) => "plain key",
            (Some(Method::Password), _) => "password",
            (Some(_), _) => "other",
            (None, _) => "-",
        };
        format!(
            "{method}{}",
            if self.break_glass {
                ", break-glass"
            } else {
                ""
            }
        )
    }

    /// The rule, with the request under it.
    pub fn describe_rule(&self) -> String {
        let rule = self.rule.as_deref().unwrap_or("-");
        match &self.request {
            Some(request) => format!("{rule}, request {request}"),
            None => rule.to_owned(),
        }
    }

    /// How an open login stands.
    pub fn describe_open(&self) -> &'static str {
        match (self.host_silent, self.revoked) {
            (true, _) => "unknown, host silent",
            (false, true) => "open, although revoked",
            (false, false) => "open",
        }
    }
}

impl UnknownHost {
    /// Why its logins are not all known.
    pub fn describe(&self) -> String {
        match (self.heard_at, &self.problem) {
            (None, _) => "it has never reported its logins".to_owned(),
            (Some(time), _) if self.silent => {
                format!("it has been silent since {}", format_time(time))
            }
            (_, problem) => problem.clone().unwrap_or_default(),
        }
    }
}
