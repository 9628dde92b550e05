//! Reading the file's tables: groups, rules, denials and tests.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use sshca_formats::text::quoted;
use toml::de::DeTable;

use super::{
    Mistake, PolicyFile,
    local_groups::{local_groups, uid_range},
    own_tests::Test,
    reader::{MOVE_UP, Mention, Reader, Value},
    text::{Lines, MAX_TABLES, MAX_TOKENS, explain_syntax, false_line_break, too_intricate},
};
use crate::{
    OWN_ACCOUNT, Policy, Rules,
    account::Accounts,
    audience::Audience,
    policy::{Approval, Denial, Rule},
    selector::Selector,
};

const MAX_NAME_BYTES: usize = 128;
const MAX_ACCOUNTS: usize = 1_000;

const FILE_KEYS: &[&str] = &[
    "version",
    "plain-principals",
    "uid-range",
    "groups",
    "rule",
    "deny",
    "test",
];

const RULE: Kind = Kind {
    header: "rule",
    title: "a rule",
    keys: &[
        "name",
        "users",
        "groups",
        "hosts",
        "accounts",
        "sudo",
        "local-groups",
        "until",
        "approvers",
        "approvals",
        "max-duration",
    ],
    limit: 50_000,
};

const DENIAL: Kind = Kind {
    header: "deny",
    title: "a denial",
    keys: &["name", "users", "groups", "hosts", "accounts", "until"],
    limit: 10_000,
};

const TEST: Kind = Kind {
    header: "test",
    title: "a test",
    keys: &[
        "name", "user", "groups", "host", "account", "sudo", "at", "expect",
    ],
    limit: 2_000,
};

struct Kind {
    header: &'static str,
    title: &'static str,
    keys: &'static [&'static str],
    limit: usize,
}

/// One table whose keys are all known. In its readers, `None` means that a mistake was noted.
struct Entry<'a> {
    reader: &'a mut Reader,
    /// The names that are taken, with their lines.
    names: &'a mut HashMap<String, usize>,
    title: &'static str,
    place: &'a Value<'a>,
    table: &'a DeTable<'a>,
}

pub(super) fn read(text: String) -> Result<PolicyFile, Vec<Mistake>> {
    let mut reader = Reader::new(&text);
    check_text(&text).map_err(|mistake| vec![mistake])?;
    let parsed = DeTable::parse(&text).map_err(|error| vec![syntax_mistake(&text, &error)])?;
    let (file, names) = (parsed.get_ref(), &mut HashMap::new());
    check_version(file, &mut reader)?;
    reader.check_keys(file, FILE_KEYS, "the file");
    let plain = file.get("plain-principals");
    let plain = plain.and_then(|value| reader.flag(value, "plain-principals"));
    let range = file.get("uid-range");
    let range = range.and_then(|value| uid_range(&mut reader, value));
    let policy = Policy {
        uid_range: range.unwrap_or_default(),
        plain_principals: plain.unwrap_or(true),
        groups: groups(file, &mut reader).unwrap_or_default(),
        rules: Rules {
            allow: entries(file, &RULE, &mut reader, names, |it| it.rule()),
            deny: entries(file, &DENIAL, &mut reader, names, |it| it.denial()),
        },
    };
    let tests = entries(file, &TEST, &mut reader, names, |it| it.test());
    drop(parsed);
    let mentions = reader.finish()?;
    Ok(PolicyFile {
        text,
        policy,
        tests,
        mentions,
    })
}

fn check_text(text: &str) -> Result<(), Mistake> {
    let (at, problem) = if let Some(at) = false_line_break(text) {
        (
            at,
            "this line has a character that only looks like a line break; type the line again"
                .to_owned(),
        )
    } else if let Some(at) = too_intricate(text) {
        (
            at,
            format!(
                "a file has at most {MAX_TABLES} tables, and {MAX_TOKENS} keys, values and punctuation marks"
            ),
        )
    } else {
        return Ok(());
    };
    Err(Mistake::new(Lines::of(text).number_at(at), problem))
}

fn syntax_mistake(text: &str, error: &toml::de::Error) -> Mistake {
    let line = Lines::of(text).number_at(error.span().map_or(0, |span| span.start));
    let cause = explain_syntax(text.lines().nth(line - 1).unwrap_or_default());
    Mistake::new(
        line,
        format!("this is not valid TOML: {}{cause}", error.message()),
    )
}

/// A file of another version is not read any further, since its keys may mean something else.
fn check_version(file: &DeTable<'_>, reader: &mut Reader) -> Result<(), Vec<Mistake>> {
    let Some(version) = file.get("version") else {
        let missing = Mistake::new(1, "the file must start with the line version = 1");
        reader.mistakes.push(missing);
        return Ok(());
    };
    let value = version.get_ref();
    match value.as_integer().map(|it| it.as_str()).or(value.as_str()) {
        Some("1") => Ok(()),
        _ => Err(vec![Mistake::new(
            reader.line_of(version),
            "this release reads only version = 1. That is the version of the file's format, so it stays the same when the policy changes",
        )]),
    }
}

fn groups(file: &DeTable<'_>, reader: &mut Reader) -> Option<BTreeMap<String, BTreeSet<String>>> {
    let value = file.get("groups")?;
    let Some(table) = value.get_ref().as_table() else {
        let advice = "groups are defined in a table: write [groups], and under it lines such as ops = [\"olga\"]";
        return reader.refuse(value, advice);
    };
    let group = |(name, members): (&toml::Spanned<_>, _)| {
        let text = AsRef::<str>::as_ref(name.get_ref());
        reader.check_group(name, text)?;
        if matches!(text, "version" | "plain-principals" | "uid-range") {
            return reader.refuse(name, format!("{text} is not a group; {MOVE_UP}"));
        }
        reader.mention(members, Mention::Definition(text.to_owned()));
        let members = reader.list(members, Reader::mentioned_user)?;
        Some((text.to_owned(), BTreeSet::from_iter(members)))
    };
    Some(table.iter().filter_map(group).collect())
}

fn entries<T>(
    file: &DeTable<'_>,
    kind: &Kind,
    reader: &mut Reader,
    names: &mut HashMap<String, usize>,
    read: impl Fn(&mut Entry<'_>) -> Option<T>,
) -> Vec<T> {
    let Kind {
        header,
        title,
        keys,
        limit,
    } = *kind;
    let Some(value) = file.get(header) else {
        return Vec::new();
    };
    let brackets = format!("{title} starts with double brackets: [[{header}]]");
    let items = match value.get_ref().as_array() {
        Some(items) if items.len() <= limit => items,
        Some(_) => {
            reader.note(
                value,
                format!("a file has at most {limit} [[{header}]] entries"),
            );
            return Vec::new();
        }
        None => return reader.refuse(value, brackets).unwrap_or_default(),
    };
    let entry = |place: &Value<'_>| {
        let table = place.get_ref().as_table();
        let table = table.or_else(|| reader.refuse(place, &brackets))?;
        // A misspelt key would also be reported as missing.
        reader.check_keys(table, keys, title).then_some(())?;
        read(&mut Entry {
            reader,
            names,
            title,
            place,
            table,
        })
    };
    items.iter().filter_map(entry).collect()
}

impl Entry<'_> {
    fn rule(&mut self) -> Option<Rule> {
        let (name, who, until) = (self.name(), self.audience(), self.until());
        let hosts = self.needed(
            "hosts",
            "hosts = { env = \"staging\" }, or hosts = \"*\"",
            |reader, it| reader.selector(it, false),
        );
        let accounts = self.needed("accounts", "accounts = [\"$uid\"]", accounts);
        let sudo = self.optional("sudo", |reader, it| reader.flag(it, "sudo"));
        let approval = self.approval(name.as_deref().unwrap_or_default());
        let gives_own = accounts
            .as_ref()
            .is_none_or(|it| it.0.contains(OWN_ACCOUNT));
        let local_groups = self.optional("local-groups", |reader, it| {
            local_groups(reader, it, gives_own, sudo == Some(Some(true)))
        });
        Some(Rule {
            name: name?,
            who: who?,
            hosts: hosts?,
            accounts: accounts?,
            sudo: sudo?.unwrap_or(false),
            local_groups: local_groups?.unwrap_or_default(),
            until: until?,
            approval: approval?,
            request: None,
        })
    }

    fn denial(&mut self) -> Option<Denial> {
        let (name, who, until) = (self.name(), self.audience(), self.until());
        let hosts = self.optional("hosts", |reader, it| reader.selector(it, true));
        let accounts = self.optional("accounts", accounts);
        Some(Denial {
            name: name?,
            who: who?,
            hosts: hosts?.unwrap_or_else(Selector::default),
            accounts: accounts?.unwrap_or_default(),
            until: until?,
        })
    }

    fn test(&mut self) -> Option<Test> {
        let name = self.optional("name", |reader, it| reader.text(it, "name"));
        let user = self.needed("user", "user = \"alice\"", Reader::user);
        let groups = self.optional("groups", |reader, it| reader.list(it, Reader::group));
        let host = self.needed(
            "host",
            "host = { env = \"prod\" }, or host = \"web1\"",
            Reader::labels,
        );
        let account = self.needed("account", "account = \"deploy\"", Reader::account);
        let sudo = self.optional("sudo", |reader, it| reader.flag(it, "sudo"));
        let at = self.optional("at", |reader, it| reader.time(it, "at"));
        let expects_yes = self.needed("expect", "expect = \"allow\"", |reader, it| {
            match it.get_ref().as_str() {
                Some("allow") => Some(true),
                Some("deny") => Some(false),
                _ => reader.refuse(it, "expect is \"allow\" or \"deny\""),
            }
        });
        let (user, account) = (user?, account?);
        Some(Test {
            line: self.reader.line_of(self.place),
            name: name?,
            account: if account == OWN_ACCOUNT {
                user.clone()
            } else {
                account
            },
            user,
            groups: groups?,
            host: host?,
            sudo: sudo?.unwrap_or(false),
            at: at?,
            expects_yes: expects_yes?,
        })
    }

    fn name(&mut self) -> Option<String> {
        let name = self.needed("name", "name = \"dev-staging\"", |reader, it| {
            reader.text(it, "name")
        })?;
        let place = self.table.get("name")?;
        if name.trim().is_empty() || name.len() > MAX_NAME_BYTES {
            return self.reader.refuse(place, "a name is 1 to 128 bytes long");
        }
        match self.names.insert(name.clone(), self.reader.line_of(place)) {
            Some(line) => {
                let problem = format!(
                    "line {line} has the name {} too; choose another",
                    quoted(&name)
                );
                self.reader.refuse(place, problem)
            }
            None => Some(name),
        }
    }

    fn audience(&mut self) -> Option<Audience> {
        let users = self.optional("users", |reader, it| {
            reader.list(it, Reader::user_or_everybody)
        });
        let groups = self.optional("groups", |reader, it| {
            reader.list(it, Reader::mentioned_group)
        });
        let who = Audience {
            users: users?.into_iter().flatten().collect(),
            groups: groups?.into_iter().flatten().collect(),
        };
        if who.users.is_empty() && who.groups.is_empty() {
            let problem =
                "this is for nobody; give `groups` or `users`, or users = [\"*\"] for everybody";
            return self.reader.refuse(self.place, problem);
        }
        Some(who)
    }

    fn until(&mut self) -> Option<Option<u64>> {
        self.optional("until", |reader, value| {
            let until = reader.time(value, "until")?;
            reader.mention(value, Mention::Until(until));
            Some(until)
        })
    }

    fn approval(&mut self, rule: &str) -> Option<Option<Approval>> {
        let max_seconds = self.optional("max-duration", |reader, it| {
            reader.seconds(it, "max-duration")
        });
        let approvers = self.optional("approvers", |reader, value| {
            reader.mention(value, Mention::Approvers(rule.to_owned()));
            match reader.list(value, Reader::mentioned_group)? {
                none if none.is_empty() => reader.refuse(
                    value,
                    "approvers is empty; name a group, or for requests that need no approval write approvals = 0 instead",
                ),
                groups => Some(groups),
            }
        });
        let approvals = self.optional("approvals", |reader, it| {
            let number = it.get_ref().as_integer().map(|it| it.as_str().parse());
            match number {
                Some(Ok(count @ 0..=2)) => Some(count),
                _ => reader.refuse(it, "approvals is 0, 1 or 2, without quotes"),
            }
        });
        match (approvers?, approvals?, max_seconds?) {
            (approvers @ Some(_), approvals, max_seconds)
            | (approvers, approvals @ Some(0), max_seconds) => Some(Some(Approval {
                approvers: approvers.unwrap_or_default(),
                approvals: approvals.unwrap_or(1),
                max_seconds,
            })),
            (None, None, None) => Some(None),
            (None, Some(_), _) => {
                let problem = "nobody could approve; name their group, as in approvers = [\"ops\"]";
                self.reader.refuse(self.table.get("approvals")?, problem)
            }
            (None, None, Some(_)) => {
                let problem =
                    "max-duration is for a rule with approvers; to end this rule, use until";
                self.reader.refuse(self.table.get("max-duration")?, problem)
            }
        }
    }

    fn needed<T>(
        &mut self,
        key: &str,
        example: &str,
        read: impl FnOnce(&mut Reader, &Value<'_>) -> Option<T>,
    ) -> Option<T> {
        let missing = format!("{} needs `{key}`, such as {example}", self.title);
        self.optional(key, read)?
            .or_else(|| self.reader.refuse(self.place, missing))
    }

    fn optional<T>(
        &mut self,
        key: &str,
        read: impl FnOnce(&mut Reader, &Value<'_>) -> Option<T>,
    ) -> Option<Option<T>> {
        match self.table.get(key) {
            Some(value) => read(self.reader, value).map(Some),
            None => Some(None),
        }
    }
}

fn accounts(reader: &mut Reader, value: &Value<'_>) -> Option<Accounts> {
    match reader.list(value, Reader::account)? {
        none if none.is_empty() => {
            reader.refuse(value, "accounts is empty, so this covers no account")
        }
        many if many.len() > MAX_ACCOUNTS => reader.refuse(
            value,
            format!("an entry has at most {MAX_ACCOUNTS} accounts"),
        ),
        accounts => Some(Accounts(BTreeSet::from_iter(accounts))),
    }
}
