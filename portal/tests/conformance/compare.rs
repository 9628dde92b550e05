//! Says how an answer differs from the recorded one, in short phrases that a table can list.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

/// Made anew by each run. Only their types can agree.
const FRESH: [&str; 16] = [
    "access_token",
    "certificate",
    "device_code",
    "expires_at",
    "id_token",
    "issued_at",
    "key_id",
    "refresh_token",
    "revoked_at",
    "server_time",
    "session_id",
    "token",
    "user_code",
    "valid_until",
    "verification_uri",
    "verification_uri_complete",
];
const DAY: f64 = 86_400.0;

pub(crate) struct Answer {
    pub(crate) status: u16,
    /// Without parameters; empty if there is none.
    pub(crate) media_type: String,
    pub(crate) challenge: Option<String>,
    pub(crate) body: Vec<u8>,
}

/// The exchange that issued each serial, whether in the recording or in the replay.
pub(crate) type Origins = BTreeMap<String, String>;

impl Answer {
    pub(crate) fn json(&self) -> Option<Value> {
        (self.media_type == "application/json").then(|| serde_json::from_slice(&self.body).ok())?
    }

    fn error(&self) -> String {
        let error = self
            .json()
            .and_then(|body| Some(format!(" {}", body["error"].as_str()?)));
        error.unwrap_or_default()
    }
}

pub(crate) fn differences(recorded: &Answer, ours: &Answer, origins: &Origins) -> BTreeSet<String> {
    let mut found = Comparison {
        origins,
        phrases: BTreeSet::new(),
    };
    if recorded.status != ours.status {
        found.note(format!("answers {}{}", ours.status, ours.error()));
    } else if recorded.media_type != ours.media_type {
        found.note(format!("is {}{}", ours.media_type, ours.error()));
    } else {
        if recorded.challenge != ours.challenge {
            found.note(format!(
                "challenges with {}",
                ours.challenge.as_deref().unwrap_or("nothing")
            ));
        }
        if let Some(body) = recorded.json() {
            found.values("", &body, &ours.json().unwrap_or_default());
        }
    }
    found.phrases
}

struct Comparison<'a> {
    origins: &'a Origins,
    phrases: BTreeSet<String>,
}

impl Comparison<'_> {
    fn note(&mut self, phrase: String) {
        self.phrases.insert(phrase);
    }

    fn values(&mut self, field: &str, recorded: &Value, ours: &Value) {
        match (recorded, ours) {
            (Value::Object(recorded), Value::Object(ours)) => {
                for name in ours.keys().filter(|name| !recorded.contains_key(*name)) {
                    self.note(format!("adds {name}"));
                }
                for (name, value) in recorded {
                    match ours.get(name) {
                        Some(our_value) => self.values(name, value, our_value),
                        None => self.note(format!("lacks {name}")),
                    }
                }
            }
            (Value::Array(recorded), Value::Array(ours)) if field == "certificates" => {
                self.certificates(recorded, ours);
            }
            (Value::Array(recorded), Value::Array(ours)) if field == "groups" => {
                let set =
                    |names: &[Value]| names.iter().map(Value::to_string).collect::<BTreeSet<_>>();
                if set(recorded) != set(ours) {
                    self.note(format!("groups are {:?}", set(ours)));
                }
            }
            _ if kind(recorded) != kind(ours) => self.note(format!("{field} is {}", kind(ours))),
            _ if field.ends_with("serial") => {
                if self.origin(recorded) != self.origin(ours) {
                    self.note(format!("{field} is that of {}", self.origin(ours)));
                }
            }
            // A token that is given again has aged.
            (Value::Number(recorded), Value::Number(ours))
                if field == "expires_in"
                    && (0..120)
                        .contains(&(recorded.as_i64().unwrap() - ours.as_i64().unwrap())) => {}
            _ if FRESH.contains(&field) || recorded == ours => {}
            _ => self.note(format!("{field} is {ours}")),
        }
    }

    /// Entries of one second come in no set order, so they are paired by what issued them.
    fn certificates(&mut self, recorded: &[Value], ours: &[Value]) {
        if !ours.is_sorted_by(|a, b| a["issued_at"].as_u64() >= b["issued_at"].as_u64()) {
            self.note("is not newest first".to_owned());
        }
        let [recorded, ours] = [recorded, ours].map(|entries| {
            let pairs = entries
                .iter()
                .map(|entry| (self.origin(&entry["serial"]), entry));
            pairs.collect::<BTreeMap<_, _>>()
        });
        for origin in ours.keys().filter(|origin| !recorded.contains_key(*origin)) {
            self.note(format!("lists {origin}"));
        }
        for (origin, entry) in recorded {
            let Some(our_entry) = ours.get(&origin) else {
                self.note(format!("omits {origin}"));
                continue;
            };
            self.values("", entry, our_entry);
            if (days(entry) - days(our_entry)).abs() > 0.01 {
                self.note(format!("{origin} lasts {:.2} days", days(our_entry)));
            }
        }
    }

    fn origin(&self, serial: &Value) -> String {
        let origin = serial.as_str().and_then(|serial| self.origins.get(serial));
        origin
            .cloned()
            .unwrap_or_else(|| format!("the unknown serial {serial}"))
    }
}

fn days(entry: &Value) -> f64 {
    (entry["expires_at"].as_f64().unwrap() - entry["issued_at"].as_f64().unwrap()) / DAY
}

fn kind(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "a boolean",
        Value::Number(_) => "a number",
        Value::String(_) => "a string",
        Value::Array(_) => "an array",
        Value::Object(_) => "an object",
    }
}
