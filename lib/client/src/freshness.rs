//! What an answer's headers say about how far it may be behind the CA.

use serde::{Deserialize, Serialize};
use ureq::http::header::{self, HeaderMap};

const UNCONFIRMED: &str = "sshca-unconfirmed";
/// What a CDN obeys in place of `Cache-Control`.
const FOR_CDNS: [&str; 2] = ["cdn-cache-control", "surrogate-control"];

/// How far an answer may be behind the CA, by its own word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Freshness {
    /// For how many seconds a cache has held it.
    pub age: u64,
    /// For how many seconds a shared cache may serve it without asking, if the answer says.
    pub lifetime: Option<u64>,
    /// It is from a portal that cannot read its ledger.
    pub is_unconfirmed: bool,
}

impl Freshness {
    pub(crate) fn from_headers(headers: &HeaderMap) -> Self {
        let mut names = FOR_CDNS.into_iter().chain([header::CACHE_CONTROL.as_str()]);
        let stated = names.find_map(|name| stated_lifetime(headers, name));
        Self {
            age: items(headers, "age").filter_map(seconds).max().unwrap_or(0),
            lifetime: stated.or_else(|| time_until_expiry(headers)),
            is_unconfirmed: headers.contains_key(UNCONFIRMED),
        }
    }
}

fn stated_lifetime(headers: &HeaderMap, name: &str) -> Option<u64> {
    let forbids = |item: &str| {
        let words = ["no-cache", "no-store", "private"];
        words.iter().any(|word| item.eq_ignore_ascii_case(word))
    };
    if items(headers, name).any(forbids) {
        return Some(0);
    }
    let value = |directive: &str| {
        let pairs = items(headers, name).filter_map(|item| item.split_once('='));
        let found = pairs.filter(|(key, _)| key.trim().eq_ignore_ascii_case(directive));
        found.filter_map(|(_, value)| seconds(value)).max()
    };
    let fresh = value("s-maxage").or_else(|| value("max-age"))?;
    Some(fresh.saturating_add(value("stale-while-revalidate").unwrap_or(0)))
}

/// By the server's own clock. An `Expires` that is no date means "already".
fn time_until_expiry(headers: &HeaderMap) -> Option<u64> {
    let time = |name| httpdate::parse_http_date(headers.get(name)?.to_str().ok()?).ok();
    headers.get(header::EXPIRES)?;
    let now = time(header::DATE).unwrap_or_else(std::time::SystemTime::now);
    let left = time(header::EXPIRES).and_then(|expiry| expiry.duration_since(now).ok());
    Some(left.map_or(0, |left| left.as_secs()))
}

fn items<'a>(headers: &'a HeaderMap, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
    let lines = headers.get_all(name).iter();
    lines
        .filter_map(|line| line.to_str().ok())
        .flat_map(|line| line.split(',').map(str::trim))
}

/// Caches take any larger number as 2^31.
fn seconds(text: &str) -> Option<u64> {
    let digits = text.trim().trim_matches('"');
    let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| digits.parse().unwrap_or(u64::MAX).min(1 << 31))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lifetime_is_what_a_shared_cache_would_obey() {
        let date = "date: Tue, 01 Dec 2026 10:00:00 GMT";
        let expires = "expires: Tue, 01 Dec 2026 11:00:00 GMT";
        let cases: [(&[&str], _); 12] = [
            (&[date, "cache-control: public"], None),
            (&["cache-control: public, Max-Age=\"600\""], Some(600)),
            (
                &["cache-control: max-age=0", "cache-control: s-maxage=90"],
                Some(90),
            ),
            (&["cache-control: max-age=600, s-maxage=5"], Some(5)),
            (&["cache-control: max-age=600, no-cache"], Some(0)),
            (
                &["cache-control: max-age=600, no-cache=\"set-cookie\""],
                Some(600),
            ),
            (
                &["cache-control: max-age=1, stale-while-revalidate=99"],
                Some(100),
            ),
            (
                &["cache-control: max-age=99999999999999999999999"],
                Some(1 << 31),
            ),
            (
                &["cache-control: no-cache", "cdn-cache-control: max-age=70"],
                Some(70),
            ),
            (&[date, expires], Some(3600)),
            (&[date, expires, "cache-control: max-age=3"], Some(3)),
            (&[date, "expires: 0"], Some(0)),
        ];
        for (lines, expected) in cases {
            let pairs = lines.iter().filter_map(|line| line.split_once(": "));
            let headers =
                pairs.map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()));
            let found = Freshness::from_headers(&headers.collect());
            assert_eq!(found.lifetime, expected, "{lines:?}");
        }
    }
}
