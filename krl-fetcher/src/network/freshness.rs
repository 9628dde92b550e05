//! Reasons to doubt that the source's answer is the CA's latest word.

use std::time::Duration;

use sshca_client::Freshness;
use sshca_formats::time::{MINUTE, format_duration};

use crate::output;

/// A cache that keeps the bundle this long delays a revocation no more than a timer does.
const TOLERATED: u64 = MINUTE;

pub(crate) struct Doubt {
    pub(crate) what: String,
    pub(crate) effect: &'static str,
    pub(crate) remedy: &'static str,
}

pub(crate) fn cached(freshness: &Freshness) -> Option<Doubt> {
    let time = |seconds| format_duration(Duration::from_secs(seconds));
    let what = match (freshness.age, freshness.lifetime.unwrap_or(0)) {
        (..=TOLERATED, ..=TOLERATED) => return None,
        (..=TOLERATED, lifetime) => format!(
            "the source lets caches keep the bundle for {} (Cache-Control's max-age, or Expires)",
            time(lifetime)
        ),
        (age, _) => format!(
            "the bundle came from a cache that had kept it for {} (Age)",
            time(age)
        ),
    };
    Some(Doubt {
        what,
        effect: "a revocation can stay hidden for that long",
        remedy: "serve ssh/bundle with `Cache-Control: no-cache`, and purge it from any CDN",
    })
}

pub(crate) fn unconfirmed(freshness: &Freshness) -> Option<Doubt> {
    freshness.is_unconfirmed.then(|| Doubt {
        what: "the portal that answered last cannot read its ledger".into(),
        effect: "this host may lack revocations",
        remedy: "check the portal's database, or let this host reach another node",
    })
}

pub(crate) fn warn(freshness: &Freshness) {
    for doubt in [cached(freshness), unconfirmed(freshness)]
        .into_iter()
        .flatten()
    {
        output::warn(&String::from(doubt));
    }
}

impl From<Doubt> for String {
    fn from(
        Doubt {
            what,
            effect,
            remedy,
        }: Doubt,
    ) -> Self {
        format!("{what}, so {effect}; {remedy}")
    }
}
