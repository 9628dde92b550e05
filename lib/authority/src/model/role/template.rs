//! Templates such as `$uid`, `${mail}` and `team-$groups`. A value is put in once, as plain text.

use sshca_formats::text::quoted;

use crate::model::{actor::Identity, refusal::Refusal};

const MAX_VALUE_BYTES: usize = 2048;

pub(crate) struct Template<'a>(Vec<Part<'a>>);

enum Part<'a> {
    Text(&'a str),
    Variable(&'a str),
}

impl<'a> Template<'a> {
    pub(crate) fn parse(text: &'a str) -> Result<Self, Refusal> {
        let malformed = || Refusal::BadValue {
            what: "template",
            value: text.to_owned(),
            problem: "has a $ that starts neither $name nor ${name}; write $$ for a dollar sign",
        };
        let (mut parts, mut rest) = (Vec::new(), text);
        while let Some((before, after)) = rest.split_once('$') {
            parts.push(Part::Text(before));
            if let Some(after) = after.strip_prefix('$') {
                parts.push(Part::Text("$"));
                rest = after;
                continue;
            }
            let (name, after) = match after.strip_prefix('{') {
                Some(braced) => braced.split_once('}'),
                None => {
                    let end = after.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
                    after.split_at_checked(end.unwrap_or(after.len()))
                }
            }
            .filter(|(name, _)| !name.is_empty())
            .ok_or_else(malformed)?;
            parts.push(Part::Variable(name));
            rest = after;
        }
        parts.push(Part::Text(rest));
        Ok(Self(parts))
    }

    pub(crate) fn is_literal(&self) -> bool {
        self.0.iter().all(|part| matches!(part, Part::Text(_)))
    }

    /// Whether `name` is this text, or has the text that stands around the variables, in any case.
    /// A template with no such text frames nothing.
    pub(crate) fn frames(&self, name: &str) -> bool {
        let text = |part: Option<&Part<'_>>| match part {
            Some(Part::Text(text)) => text.to_lowercase(),
            _ => String::new(),
        };
        let name = name.to_lowercase();
        if self.is_literal() {
            return name == self.0.iter().map(Some).map(text).collect::<String>();
        }
        let (front, back) = (text(self.0.first()), text(self.0.last()));
        let rest = name.strip_prefix(&front);
        let middle = rest.and_then(|rest| rest.strip_suffix(&back));
        middle.is_some_and(|middle| !middle.is_empty() && middle != name)
    }

    pub(crate) fn has_groups(&self) -> bool {
        self.0
            .iter()
            .any(|part| matches!(part, Part::Variable("groups")))
    }

    /// One text, or one a group. An error says why there is none.
    pub(crate) fn expand(&self, who: &Identity) -> Vec<Result<String, String>> {
        if !self.has_groups() {
            return vec![self.fill(who, &[])];
        }
        who.groups
            .iter()
            .map(|group| self.fill(who, &[("groups", group)]))
            .collect()
    }

    /// `fixed` variables and `$uid` win over attributes of the same name.
    pub(crate) fn fill(&self, who: &Identity, fixed: &[(&str, &str)]) -> Result<String, String> {
        let value_of = |name: &str| {
            let value = match fixed.iter().find(|(known, _)| *known == name) {
                Some((_, value)) => *value,
                None if name == "uid" => who.user.as_str(),
                None => who.attributes.get(name).map_or("", String::as_str),
            };
            match value.len() {
                0 => Err(format!("the attribute {} is missing", quoted(name))),
                1..=MAX_VALUE_BYTES => Ok(value),
                _ => Err(format!("the attribute {} is too long", quoted(name))),
            }
        };
        self.0
            .iter()
            .map(|part| match part {
                Part::Text(text) => Ok(*text),
                Part::Variable(name) => value_of(name),
            })
            .collect()
    }
}
