//! Reading single values, and noting each mistake with its line.

use std::collections::HashSet;

use sshca_formats::{
    text::{is_unprintable, quoted},
    time::parse_duration,
};
use toml::{
    Spanned,
    de::{DeTable, DeValue},
    value::Datetime,
};

use super::{Mistake, at_most, spelling::suggestion, text::Lines, time};
use crate::{
    Labels, OWN_ACCOUNT,
    audience::EVERYBODY,
    is_account_name,
    labels::{check_key, check_value},
    selector::{Selector, WILDCARDS},
};

pub(super) type Value<'a> = Spanned<DeValue<'a>>;

pub(super) const MOVE_UP: &str = "move it to the top of the file, before any line with brackets";

const MAX_MISTAKES: usize = 50;
const MAX_LIST: usize = 100_000;
const MAX_USER_BYTES: usize = 255;
const MAX_GROUP_BYTES: usize = 1024;
const MAX_LABELS: usize = 16;
/// In the whole file, for all labels together.
const MAX_PATTERNS: usize = 200_000;
/// Of different ones with a wildcard before their end, each of which may have to try every host.
const MAX_SLOW_PATTERNS: usize = 10_000;

/// Something that the file names, and that may turn out not to exist.
#[derive(Clone, Debug)]
pub(super) enum Mention {
    User(String),
    Group(String),
    Definition(String),
    TestedHost(String),
    Hosts {
        selector: Selector,
        is_denial: bool,
    },
    Until(u64),
    /// Those of the rule with this name.
    Approvers(String),
    PowerfulGroup(String),
}

pub(super) struct Reader {
    lines: Lines,
    pub(super) mistakes: Vec<Mistake>,
    mentions: Vec<(usize, Mention)>,
    pattern_count: usize,
    slow_patterns: HashSet<(String, String)>,
}

impl Reader {
    pub(super) fn new(text: &str) -> Self {
        Self {
            lines: Lines::of(text),
            mistakes: Vec::new(),
            mentions: Vec::new(),
            pattern_count: 0,
            slow_patterns: HashSet::new(),
        }
    }

    /// What the file mentions, if it has no mistake.
    pub(super) fn finish(self) -> Result<Vec<(usize, Mention)>, Vec<Mistake>> {
        match self.mistakes.is_empty() {
            true => Ok(self.mentions),
            false => Err(at_most(MAX_MISTAKES, "mistakes", self.mistakes)),
        }
    }

    pub(super) fn line_of<T>(&self, place: &Spanned<T>) -> usize {
        self.lines.number_at(place.span().start)
    }

    /// Always `None`, so that a caller can return it.
    pub(super) fn refuse<T, U>(
        &mut self,
        place: &Spanned<T>,
        message: impl Into<String>,
    ) -> Option<U> {
        self.note(place, message);
        None
    }

    pub(super) fn note<T>(&mut self, place: &Spanned<T>, message: impl Into<String>) {
        if self.mistakes.len() <= MAX_MISTAKES {
            self.mistakes
                .push(Mistake::new(self.line_of(place), message));
        }
    }

    pub(super) fn mention(&mut self, place: &Value<'_>, mention: Mention) {
        self.mentions.push((self.line_of(place), mention));
    }

    /// Says whether every key is one of `known`. `place` names the table, as `a rule` does.
    pub(super) fn check_keys(&mut self, table: &DeTable<'_>, known: &[&str], place: &str) -> bool {
        let unknown = table
            .keys()
            .filter(|key| !known.contains(&key.get_ref().as_ref()));
        let unknown = Vec::from_iter(unknown.take(MAX_MISTAKES + 1));
        for key in &unknown {
            let name = key.get_ref().as_ref();
            let advice = match (name, suggestion(name, known.iter().copied())) {
                ("host-groups", _) => "; write hosts = { group = \"NAME\" }".to_owned(),
                ("denials" | "denies", _) => "; a denial starts with [[deny]]".to_owned(),
                ("version" | "plain-principals", _) => format!("; {MOVE_UP}"),
                ("sudo", _) if known.contains(&"accounts") => {
                    "; it forbids the login too, so to withhold only sudo, give it in no rule"
                        .to_owned()
                }
                (_, close) if !close.is_empty() => close,
                _ => format!("; its keys are {}", known.join(", ")),
            };
            self.note(key, format!("{place} has no key {}{advice}", quoted(name)));
        }
        unknown.is_empty()
    }

    pub(super) fn text(&mut self, value: &Value<'_>, key: &str) -> Option<String> {
        match value.get_ref().as_str() {
            Some(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
                self.refuse(value, "this line is not in UTF-8; save the file as UTF-8")
            }
            Some(text) if text.contains(is_unprintable) => self.refuse(
                value,
                format!("{} has an invisible character; type it again", quoted(text)),
            ),
            Some(text) => Some(text.to_owned()),
            None => self.refuse(value, format!("{key} takes text in quotes")),
        }
    }

    pub(super) fn flag(&mut self, value: &Value<'_>, key: &str) -> Option<bool> {
        let flag = value.get_ref().as_bool();
        flag.or_else(|| self.refuse(value, format!("{key} is true or false, with no quotes")))
    }

    pub(super) fn time(&mut self, value: &Value<'_>, key: &str) -> Option<u64> {
        let written = match value.get_ref() {
            DeValue::Datetime(written) => Some(*written),
            other => other.as_str().and_then(|it| it.parse::<Datetime>().ok()),
        };
        let Some(written) = written else {
            return self.refuse(
                value,
                format!("{key} takes a time such as 2027-01-31T18:00:00Z"),
            );
        };
        time::instant(&written).map_or_else(|problem| self.refuse(value, problem), Some)
    }

    pub(super) fn seconds(&mut self, value: &Value<'_>, key: &str) -> Option<u64> {
        match parse_duration(&self.text(value, key)?) {
            Ok(duration) => Some(duration.as_secs()),
            Err(problem) => self.refuse(value, problem.to_string()),
        }
    }

    /// A list, or one item with no brackets.
    pub(super) fn list<T>(
        &mut self,
        value: &Value<'_>,
        mut item: impl FnMut(&mut Self, &Value<'_>) -> Option<T>,
    ) -> Option<Vec<T>> {
        let items = value.get_ref().as_array();
        let items = items.map_or(std::slice::from_ref(value), |items| &items[..]);
        if items.len() > MAX_LIST {
            return self.refuse(value, format!("a list has at most {MAX_LIST} items"));
        }
        // Every item is read first, so that each mistake is reported.
        let read = Vec::from_iter(items.iter().map(|it| item(self, it)));
        read.into_iter().collect()
    }

    pub(super) fn user(&mut self, value: &Value<'_>) -> Option<String> {
        let user = self.text(value, "a user's name")?;
        let problem = if user.is_empty() || user.len() > MAX_USER_BYTES {
            "is not 1 to 255 bytes long"
        } else if user.contains(char::is_whitespace) {
            "has a space; give each name its own quotes, as in [\"ann\", \"bob\"]"
        } else if user.contains('*') {
            "is a pattern; only users = [\"*\"] in a rule or a denial stands for everybody"
        } else {
            return Some(user);
        };
        self.refuse(value, format!("the user {} {problem}", quoted(&user)))
    }

    pub(super) fn mentioned_user(&mut self, value: &Value<'_>) -> Option<String> {
        let user = self.user(value)?;
        self.mention(value, Mention::User(user.clone()));
        Some(user)
    }

    pub(super) fn user_or_everybody(&mut self, value: &Value<'_>) -> Option<String> {
        match value.get_ref().as_str() {
            Some(EVERYBODY) => Some(EVERYBODY.to_owned()),
            _ => self.mentioned_user(value),
        }
    }

    pub(super) fn group(&mut self, value: &Value<'_>) -> Option<String> {
        let group = self.text(value, "a group's name")?;
        self.check_group(value, &group)?;
        Some(group)
    }

    pub(super) fn mentioned_group(&mut self, value: &Value<'_>) -> Option<String> {
        let group = self.group(value)?;
        self.mention(value, Mention::Group(group.clone()));
        Some(group)
    }

    pub(super) fn check_group<T>(&mut self, place: &Spanned<T>, group: &str) -> Option<()> {
        let problem = if group.is_empty() || group.len() > MAX_GROUP_BYTES {
            "is not 1 to 1024 bytes long"
        } else if group.trim() != group {
            "starts or ends with a space"
        } else if group.contains(|c| is_unprintable(c) || c == char::REPLACEMENT_CHARACTER) {
            "has an invisible character, or is not in UTF-8"
        } else if group.contains('*') {
            "is a pattern, and groups take none; write users = [\"*\"] for everybody"
        } else {
            return Some(());
        };
        self.refuse(place, format!("the group {} {problem}", quoted(group)))
    }

    pub(super) fn account(&mut self, value: &Value<'_>) -> Option<String> {
        let account = self.text(value, "an account's name")?;
        let advice = if account == OWN_ACCOUNT || is_account_name(&account) {
            return Some(account);
        } else if account.contains(['$', '%', '{']) {
            "write \"$uid\" for the account that has the user's own name"
        } else if account.contains('*') {
            "name each account; a denial with no `accounts` covers them all"
        } else {
            "use up to 200 letters, digits and . _ - @ + \\, starting with none of . - +"
        };
        self.refuse(
            value,
            format!("{} cannot be an account; {advice}", quoted(&account)),
        )
    }

    /// `"*"`, host names, or a table of labels.
    pub(super) fn selector(&mut self, value: &Value<'_>, is_denial: bool) -> Option<Selector> {
        let mut selector = Selector::default();
        match value.get_ref() {
            DeValue::String(text) if text == "*" => {}
            DeValue::Table(table) if table.is_empty() => {
                return self.refuse(
                    value,
                    "hosts names no label; write hosts = \"*\" for every host",
                );
            }
            DeValue::Table(table) if table.len() > MAX_LABELS => {
                return self.refuse(value, format!("hosts names at most {MAX_LABELS} labels"));
            }
            DeValue::Table(table) => {
                for (key, patterns) in table {
                    let key = self.label_key(key)?;
                    let patterns = self.patterns(patterns, &key)?;
                    selector.0.insert(key, patterns);
                }
            }
            _ => {
                let names = self.patterns(value, Labels::NAME)?;
                selector.0.insert(Labels::NAME.to_owned(), names);
            }
        }
        let mentioned = selector.clone();
        self.mention(
            value,
            Mention::Hosts {
                selector: mentioned,
                is_denial,
            },
        );
        Some(selector)
    }

    /// A host's name, or a table of its labels.
    pub(super) fn labels(&mut self, value: &Value<'_>) -> Option<Labels> {
        let mut pairs = Vec::new();
        match value.get_ref().as_table() {
            Some(table) => {
                for (key, value) in table {
                    pairs.push((self.label_key(key)?, value));
                }
            }
            None => pairs.push((Labels::NAME.to_owned(), value)),
        }
        let mut labels = Labels::default();
        for (key, value) in pairs {
            if let Err(problem) = labels.set(&key, &self.label_value(value, &key)?) {
                return self.refuse(value, problem.to_string());
            }
        }
        if let [(Labels::NAME, name)] = Vec::from_iter(labels.iter())[..] {
            self.mention(value, Mention::TestedHost(name.to_owned()));
        }
        Some(labels)
    }

    fn patterns(&mut self, value: &Value<'_>, key: &str) -> Option<Vec<String>> {
        let patterns = self.list(value, |reader, item| {
            let pattern = reader.label_value(item, key)?;
            let advice = match check_value(&pattern.replace(WILDCARDS, "x")) {
                Ok(()) if key == Labels::NAME && pattern.contains(['/', '@', '+']) => {
                    "a host's name has only letters, digits and . - _ :, and a policy takes no networks"
                }
                Ok(()) => return reader.within_limits(item, key, pattern),
                Err(_) if pattern.contains('=') => "write labels as hosts = { env = \"prod\" }",
                Err(_) if pattern.contains([',', '|', ' ']) => {
                    "write several as [\"one\", \"other\"]"
                }
                Err(_) => {
                    "use up to 253 letters, digits and . - _ / : @ +, with * and ? as wildcards"
                }
            };
            reader.refuse(
                item,
                format!("{} cannot match a label; {advice}", quoted(&pattern)),
            )
        })?;
        match patterns.is_empty() {
            true => self.refuse(value, "this list is empty, so it matches no host"),
            false => Some(patterns),
        }
    }

    /// Only the first pattern past a limit is noted.
    fn within_limits(&mut self, place: &Value<'_>, key: &str, pattern: String) -> Option<String> {
        self.pattern_count += 1;
        if self.pattern_count == MAX_PATTERNS + 1 {
            let problem = format!(
                "a file has at most {MAX_PATTERNS} host names and label values; choose hosts by fewer labels or patterns"
            );
            return self.refuse(place, problem);
        }
        let is_slow = pattern.trim_end_matches('*').contains(WILDCARDS);
        let is_new = is_slow && self.slow_patterns.insert((key.to_owned(), pattern.clone()));
        if is_new && self.slow_patterns.len() == MAX_SLOW_PATTERNS + 1 {
            let problem = format!(
                "a file has at most {MAX_SLOW_PATTERNS} different patterns with a wildcard other than a final *; choose hosts by labels"
            );
            return self.refuse(place, problem);
        }
        Some(pattern)
    }

    fn label_key(&mut self, key: &Spanned<impl AsRef<str>>) -> Option<String> {
        let name = key.get_ref().as_ref();
        match check_key(name) {
            Ok(()) => Some(name.to_owned()),
            Err(problem) => self.refuse(key, problem.to_string()),
        }
    }

    /// As in DNS, case and a final dot do not count in a host's name.
    fn label_value(&mut self, value: &Value<'_>, key: &str) -> Option<String> {
        let text = match value.get_ref() {
            DeValue::Boolean(flag) => flag.to_string(),
            DeValue::Integer(number) if number.radix() == 10 => number.as_str().to_owned(),
            DeValue::Table(_) => {
                return self.refuse(
                    value,
                    "a label with a dot in its key needs quotes round the key",
                );
            }
            _ => self.text(value, "a label")?,
        };
        Some(match key {
            Labels::NAME => text.strip_suffix('.').unwrap_or(&text).to_ascii_lowercase(),
            _ => text,
        })
    }
}
