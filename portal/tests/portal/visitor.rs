//! Using the pages as a browser without scripts does.

use crate::{
    callers::Session,
    support::{Answer, Portal},
};

/// Markup for every context that text can land in, and a character that turns text round.
pub(crate) const HOSTILE: &str = "\"'></textarea><b class=injected>\u{202e}";

pub(crate) struct Visitor<'a> {
    portal: &'a Portal,
    session: Session,
}

/// A page's source.
pub(crate) struct Html(pub(crate) String);

impl<'a> Visitor<'a> {
    pub(crate) fn user(portal: &'a Portal, name: &str) -> Self {
        let session = Session::open(portal, &["--user", name]);
        Self { portal, session }
    }

    pub(crate) fn administrator(portal: &'a Portal) -> Self {
        let session = Session::open(portal, &["--user", "ada", "--admin"]);
        Self { portal, session }
    }

    pub(crate) fn get(&self, path: &str) -> Answer {
        self.session.on(self.portal.get(path)).send()
    }

    #[track_caller]
    pub(crate) fn open(&self, path: &str) -> Html {
        Html::of(self.get(path), 200)
    }

    pub(crate) fn post(&self, path: &str, fields: &[(&str, &str)]) -> Answer {
        self.session.on(self.portal.post(path)).form(fields).send()
    }
}

impl Html {
    /// Every page that these tests see must keep hostile text as text.
    #[track_caller]
    pub(crate) fn of(answer: Answer, status: u16) -> Self {
        let page = Self(answer.expect(status).text());
        page.lacks("<b ").lacks("<b/");
        page
    }

    #[track_caller]
    pub(crate) fn has(&self, part: &str) -> &Self {
        assert!(self.0.contains(part), "no {part:?} in {:.9000}", self.0);
        self
    }

    #[track_caller]
    pub(crate) fn lacks(&self, part: &str) -> &Self {
        // The CSRF token is random, and can hold a name such as `db1`.
        let is_token = |it: &&str| it.len() >= 32 && it.bytes().all(|b| b.is_ascii_hexdigit());
        let text = Vec::from_iter(self.0.split('"').filter(|it| !is_token(it))).join("\"");
        assert!(!text.contains(part), "{part:?} in {:.9000}", self.0);
        self
    }

    pub(crate) fn count(&self, part: &str) -> usize {
        self.0.matches(part).count()
    }

    /// Where the first link that comes after `marker` leads.
    #[track_caller]
    pub(crate) fn link_after(&self, marker: &str) -> String {
        let (_, rest) = self.has(marker).0.split_once(marker).unwrap();
        let (_, rest) = rest.split_once("href=\"").unwrap();
        let link = rest.split_once('"').unwrap().0.replace("&#38;", "&");
        link.split('#').next().unwrap().to_owned()
    }
}

pub(crate) fn encoded(text: &str) -> String {
    url::form_urlencoded::byte_serialize(text.as_bytes()).collect()
}
