//! The time by a server's clock.

use std::time::{Duration, SystemTime};

use ureq::http::header;

use crate::Client;

impl Client {
    /// Unix seconds, from the Date header of any answer to a HEAD request. A cache's Age is added.
    pub fn server_time(&self, url: &str, timeout: Duration) -> Option<u64> {
        #[cfg(target_os = "linux")]
        if let Some(remote) = &self.remote {
            return remote.server_time(url, timeout);
        }
        let request = self.agent.head(url).config().max_redirects(0);
        let response = request.timeout_global(Some(timeout)).build().call().ok()?;
        let text = |name| response.headers().get(name)?.to_str().ok();
        let date = httpdate::parse_http_date(text(header::DATE)?).ok()?;
        let age = text(header::AGE).and_then(|age| age.parse().ok());
        let seconds = date.duration_since(SystemTime::UNIX_EPOCH).ok()?.as_secs();
        seconds.checked_add(age.unwrap_or(0))
    }
}
