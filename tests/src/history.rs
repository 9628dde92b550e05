//! A host's own login history.

use serde_json::Value;

use crate::{Host, wait_until};

impl Host {
    /// What `krl-fetcher history FLAGS` lists, oldest first. It empties the spool first.
    #[track_caller]
    pub fn history(&self, flags: &str) -> Vec<Value> {
        let listed = self.run(&format!(
            "krl-fetcher history --json --limit 100000 {flags}"
        ));
        let events = listed
            .json()
            .get("events")
            .and_then(Value::as_array)
            .cloned();
        events.expect("a list of events")
    }

    /// The events that have every member of `pattern`. `null` stands for a member that is absent.
    #[track_caller]
    pub fn events_like(&self, pattern: &Value) -> Vec<Value> {
        let members = pattern.as_object().expect("an object");
        let is_like = |event: &Value| {
            (members.iter()).all(|(name, value)| event.get(name).unwrap_or(&Value::Null) == value)
        };
        self.history("").into_iter().filter(is_like).collect()
    }

    /// The only such event.
    #[track_caller]
    pub fn event_like(&self, pattern: &Value) -> Value {
        let mut found = self.events_like(pattern);
        assert_eq!(found.len(), 1, "{pattern} in {:#?}", self.history(""));
        found.remove(0)
    }

    #[track_caller]
    pub fn wait_until_no_login_is_open(&self) {
        wait_until("no login is open", || self.history("--open").is_empty());
    }
}
