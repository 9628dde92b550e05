//! What sshd's settings mean for one account's logins.

use std::net::IpAddr;
use std::path::Path;

use crate::administration::sshd_config::{self, ORDINARY_ACCOUNT, Sshd};

/// From a range kept for documentation, so that no Match block for a real network applies.
const SOMEWHERE: &str = "192.0.2.1";

pub(super) struct Settings {
    sshd: sshd_config::Settings,
    reopened: Vec<Reopened>,
}

/// A setting that an earlier `setup` has closed, and that is to count as the host had it.
#[derive(Clone)]
pub(crate) struct Reopened {
    /// In lower case.
    pub(crate) keyword: String,
    pub(crate) closed: String,
    pub(crate) open: String,
}

impl Settings {
    pub(super) fn new(sshd: sshd_config::Settings) -> Self {
        let reopened = Vec::new();
        Self { sshd, reopened }
    }

    pub(super) fn with(mut self, reopened: &[Reopened]) -> Self {
        let is_closed = |it: &&Reopened| self.sshd.is(&it.keyword, &it.closed);
        self.reopened = reopened.iter().filter(is_closed).cloned().collect();
        self
    }

    /// For an account that no Match block singles out.
    pub(super) fn general() -> Result<Self, String> {
        Self::of(ORDINARY_ACCOUNT, None)
    }

    pub(super) fn of(account: &str, from: Option<IpAddr>) -> Result<Self, String> {
        let from = from.map_or(SOMEWHERE.to_owned(), |address| address.to_string());
        let settings = Sshd::find().and_then(|sshd| sshd.settings_for(account, &from));
        settings.map(Self::new).map_err(|error| error.to_string())
    }

    /// Whether a Match block looks at where a login comes from.
    pub(super) fn depend_on_address() -> bool {
        let directives = sshd_config::directives(&[]).unwrap_or_default();
        let mut lines = directives.iter();
        lines.any(|line| line.depends_on(&["address", "host"]))
    }

    pub(super) fn value(&self, keyword: &str) -> &str {
        self.all(keyword).first().map_or("", String::as_str)
    }

    /// Whether sshd asks `sshca-cli opk verify` about keys.
    pub(super) fn takes_opk(&self) -> bool {
        crate::administration::opk::program_of(self.value("authorizedkeyscommand")).is_some()
    }

    pub(super) fn is_on(&self, keyword: &str) -> bool {
        self.value(keyword) == "yes"
    }

    pub(super) fn path(&self, keyword: &str) -> Option<&Path> {
        let value = self.all(keyword).first();
        value.filter(|it| *it != "none").map(Path::new)
    }

    pub(super) fn words<'a>(&'a self, keyword: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.all(keyword)
            .iter()
            .flat_map(|it| it.split_whitespace())
    }

    /// The lists of methods that complete a login, without those that need one that is off.
    pub(super) fn ways_in(&self) -> Vec<Vec<&str>> {
        self.ways_among(self.value("authenticationmethods"))
    }

    /// The same, if `AuthenticationMethods` were `lists`.
    pub(super) fn ways_among<'a>(&self, lists: &'a str) -> Vec<Vec<&'a str>> {
        let lists = match lists {
            "" | "any" => "publickey password keyboard-interactive",
            lists => lists,
        };
        let is_on = |method: &&str| match *method {
            "publickey" => self.is_on("pubkeyauthentication"),
            "password" => self.is_on("passwordauthentication"),
            "keyboard-interactive" => {
                self.is_on("kbdinteractiveauthentication") && self.is_on("usepam")
            }
            _ => true,
        };
        let lists = lists.split(' ').map(|list| {
            let methods = list
                .split(',')
                .filter_map(|method| method.split(':').next());
            methods.collect::<Vec<_>>()
        });
        lists.filter(|list| list.iter().all(is_on)).collect()
    }

    /// Whether every way in passes through PAM's `auth` stack.
    pub(super) fn always_prompts(&self) -> bool {
        let prompts =
            |list: &Vec<&str>| list.contains(&"keyboard-interactive") || list.contains(&"password");
        self.ways_in().iter().all(prompts)
    }

    fn all(&self, keyword: &str) -> &[String] {
        match self.reopened.iter().find(|it| it.keyword == keyword) {
            Some(reopened) => std::slice::from_ref(&reopened.open),
            None => self.sshd.all(keyword),
        }
    }
}
