//! How every cookie of the portal is named, read and set.

use axum::http::{HeaderMap, header};
use cookie::{Cookie, SameSite, time::Duration};

#[derive(Clone, Copy, Default)]
pub(crate) struct Cookies {
    pub(crate) is_https: bool,
}

impl Cookies {
    /// The prefix keeps sibling domains and plain HTTP from planting the cookie.
    pub(crate) fn name(self, purpose: &str) -> String {
        let prefix = if self.is_https { "__Host-" } else { "" };
        format!("{prefix}sshca_{purpose}")
    }

    /// Other applications on the same host may have cookies that are not ASCII.
    pub(crate) fn all(headers: &HeaderMap) -> impl Iterator<Item = Cookie<'_>> {
        let lines = headers.get_all(header::COOKIE).into_iter();
        lines.flat_map(|line| {
            Cookie::split_parse(String::from_utf8_lossy(line.as_bytes())).flatten()
        })
    }

    pub(crate) fn find<'a>(self, headers: &'a HeaderMap, purpose: &str) -> Option<Cookie<'a>> {
        let name = self.name(purpose);
        Self::all(headers).find(|cookie| cookie.name() == name)
    }

    /// The value of a `Set-Cookie` header.
    pub(crate) fn set(
        self,
        name: &str,
        value: &str,
        lifetime: Duration,
        same_site: SameSite,
    ) -> String {
        let cookie = Cookie::build((name, value))
            .path("/")
            .http_only(true)
            .secure(self.is_https)
            .same_site(same_site)
            .max_age(lifetime);
        cookie.to_string()
    }
}
