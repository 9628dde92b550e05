//! Single sign-on with odd providers and bad tokens. `make conformance` has the real provider.

mod browser;
mod identities;
mod limits;
pub(crate) mod mock;
mod tokens;

use serde_json::Value;

use crate::support::{Answer, Portal};
use mock::Mock;

fn start(top: &str, settings: &str) -> (Mock, Portal) {
    let mock = Mock::start();
    let portal = Portal::start(&format!("{top}\n{}", mock.config("corp", settings)));
    (mock, portal)
}

fn whoami(portal: &Portal, token: &str) -> Answer {
    portal.get("/ssh/whoami").bearer(token).send()
}

#[track_caller]
fn accepted(portal: &Portal, token: &str) -> Value {
    whoami(portal, token).expect(200).json()
}

#[track_caller]
fn refused(answer: Answer, status: u16, reason: &str) {
    let text = answer.expect(status).text();
    assert!(text.contains(reason), "{reason:?} is not in {text}");
}
