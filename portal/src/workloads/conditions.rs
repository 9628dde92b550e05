//! The `claims` of a rule, and matching a token against them.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;
use sshca_formats::text::quoted;

const MAX_CONDITIONS: usize = 64;

/// The value that each claim must have. A claim's path has a step for each level of nesting.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "toml::Table")]
pub(super) struct Conditions(BTreeMap<Vec<String>, String>);

impl Conditions {
    /// The value that a claim at the top level must have.
    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.at(&[name])
    }

    pub(super) fn at(&self, path: &[&str]) -> Option<&str> {
        let found = self.0.iter().find(|(known, _)| *known == path);
        found.map(|(_, value)| value.as_str())
    }

    /// Whether there is a condition on this claim, or on one inside it.
    pub(super) fn names(&self, name: &str) -> bool {
        let mut tops = self.0.keys().filter_map(|path| path.first());
        tops.any(|top| top == name)
    }

    pub(super) fn values(&self) -> impl Iterator<Item = &str> {
        self.0.values().map(String::as_str)
    }

    /// The names of the claims that the token lacks, or has with another value.
    pub(super) fn unmet<'v>(&self, claim: impl Fn(&str) -> Option<&'v Value>) -> Vec<String> {
        let found = |path: &[String]| {
            let (top, steps) = path.split_first()?;
            as_text(
                steps
                    .iter()
                    .try_fold(claim(top)?, |it, step| it.get(step))?,
            )
        };
        let all = self.0.iter();
        let unmet = all.filter(|(path, wanted)| found(path).as_ref() != Some(wanted));
        unmet.map(|(path, _)| path.join("/")).collect()
    }

    /// Whether no token can meet both.
    pub(super) fn excludes(&self, other: &Self) -> bool {
        let differs = |(path, value)| other.0.get(path).is_some_and(|theirs| theirs != value);
        self.0.iter().any(differs)
    }

    /// Whether every token that meets these meets the others too.
    pub(super) fn implies(&self, other: &Self) -> bool {
        let mut theirs = other.0.iter();
        theirs.all(|(path, value)| self.0.get(path) == Some(value))
    }

    fn gather(&mut self, path: &[String], table: toml::Table) -> Result<(), String> {
        if table.is_empty() {
            return Err("`claims`, or a table in it, is empty and would match every job; name the claims that tell your job from all others".to_owned());
        }
        for (name, value) in table {
            let path = [path, std::slice::from_ref(&name)].concat();
            let text = match value {
                toml::Value::String(text) => text,
                toml::Value::Integer(number) => number.to_string(),
                toml::Value::Boolean(flag) => flag.to_string(),
                toml::Value::Table(inner) => {
                    self.gather(&path, inner)?;
                    continue;
                }
                _ => {
                    return Err(format!(
                        "the claim {} needs one string, integer or boolean; for several values, write a [[workload]] for each",
                        quoted(&name)
                    ));
                }
            };
            self.0.insert(path, text);
        }
        Ok(())
    }
}

impl TryFrom<toml::Table> for Conditions {
    type Error = String;

    fn try_from(table: toml::Table) -> Result<Self, String> {
        let mut conditions = Self(BTreeMap::new());
        conditions.gather(&[], table)?;
        match conditions.0.len() {
            ..=MAX_CONDITIONS => Ok(conditions),
            _ => Err(format!("a rule has at most {MAX_CONDITIONS} claims")),
        }
    }
}

/// Platforms send ids and flags now as strings and now not, so all are compared as text.
pub(super) fn as_text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Bool(flag) => Some(flag.to_string()),
        Value::Number(number) if !number.is_f64() => Some(number.to_string()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn meets(conditions: &str, claims: &Value) -> bool {
        let conditions: Conditions = toml::from_str(conditions).unwrap();
        conditions.unmet(|name| claims.get(name)).is_empty()
    }

    #[test]
    fn values_match_exactly_whatever_their_type() {
        for wanted in ["id = 42", "id = '42'"] {
            assert!(meets(wanted, &json!({"id": 42})) && meets(wanted, &json!({"id": "42"})));
            for other in json!([420, "042", " 42", 42.0, [42], {"42": 42}, null])
                .as_array()
                .unwrap()
            {
                assert!(!meets(wanted, &json!({"id": other})), "{other}");
            }
        }
        assert!(meets("safe = true", &json!({"safe": "true"})));
        assert!(!meets("safe = true", &json!({"safe": "True"})));
        assert!(!meets("ref = 'refs/*'", &json!({"ref": "refs/main"})));
        assert!(!meets("ref = ''", &json!({})));
    }

    #[test]
    fn a_nested_claim_is_found_only_at_its_path() {
        let wanted = "'a.b'.c = 'x'";
        assert!(meets(wanted, &json!({"a.b": {"c": "x", "d": "y"}})));
        assert!(!meets(wanted, &json!({"a.b.c": "x"})));
        assert!(!meets(wanted, &json!({"a.b": "x"})));
    }

    /// Every pair of rules over two claims with two values each, against every token.
    #[test]
    fn comparing_rules_agrees_with_matching_tokens() {
        let choices = [None, Some(0), Some(1)];
        let pairs = choices.iter().flat_map(|a| choices.map(|b| [*a, b]));
        let line = |name, value: Option<u8>| value.map(|it| format!("{name} = {it}\n"));
        let rules = pairs
            .clone()
            .map(|[a, b]| String::from_iter([line("a", a), line("b", b)].into_iter().flatten()));
        let rules: Vec<_> = rules.filter(|rule| !rule.is_empty()).collect();
        let tokens: Vec<_> = pairs.map(|[a, b]| json!({"a": a, "b": b})).collect();
        for (one, other) in rules.iter().flat_map(|a| rules.iter().map(move |b| (a, b))) {
            let [first, second] = [one, other].map(|it| toml::from_str::<Conditions>(it).unwrap());
            let mut matched = tokens.iter().filter(|token| meets(one, token));
            assert_eq!(
                first.excludes(&second),
                !matched.clone().any(|it| meets(other, it))
            );
            assert_eq!(first.implies(&second), matched.all(|it| meets(other, it)));
        }
    }
}
