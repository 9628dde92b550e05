//! A PAM service's rules, with its includes followed.

use std::path::{Path, PathBuf};

use sshca_system::files::{self, FileError};

pub(crate) const DIRECTORY: &str = "/etc/pam.d";
pub(crate) const MODULE: &str = "pam_sshca.so";
/// The module's argument under a sudo that takes no tokens.
pub(crate) const POLICY_ONLY: &str = "policy-only";
/// The argument of a session line that only records.
pub(crate) const RECORD_ONLY: &str = "record-only";

const VENDOR_DIRECTORIES: [&str; 2] = ["/usr/lib/pam.d", "/usr/etc/pam.d"];
const MAX_BYTES: usize = 1 << 20;
const MAX_FILES: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Auth,
    Account,
    Session,
    Password,
}

/// One call of a module.
#[derive(Debug)]
pub(crate) struct Rule {
    pub(crate) kind: Kind,
    /// In lower case, such as `required` or `[success=1 default=ignore]`.
    pub(crate) control: String,
    /// The module's file name, without a directory.
    pub(crate) module: String,
    /// The module as the line names it.
    pub(crate) module_path: PathBuf,
    pub(crate) arguments: Vec<String>,
    pub(crate) file: PathBuf,
    pub(crate) line: usize,
    /// The line of the service's own file on which this rule, or the include that led to it, ends.
    pub(crate) top_line: usize,
    /// The files that lead to it, from the service's own to `file`.
    pub(crate) via: Vec<PathBuf>,
    /// Inside a substack, `done`, `die` and jumps reach only as far as its end.
    pub(crate) in_substack: bool,
}

/// All the rules of one service, in order.
pub(crate) struct Stack {
    pub(crate) rules: Vec<Rule>,
    files: usize,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum PamError {
    #[error("{} line {line}: {problem}", file.display())]
    Invalid {
        file: PathBuf,
        line: usize,
        problem: &'static str,
    },
    #[error(transparent)]
    File(#[from] FileError),
}

impl Stack {
    /// `None` if the service has no file, in which case PAM uses the service `other`.
    pub(crate) fn read(service: &str) -> Result<Option<Self>, PamError> {
        let read = |file: PathBuf| Self::parse(&file, &files::read(&file, MAX_BYTES)?);
        service_file(service).map(read).transpose()
    }

    /// The stack that `file` would have with these contents.
    pub(crate) fn parse(file: &Path, contents: &[u8]) -> Result<Self, PamError> {
        let mut stack = Self {
            rules: Vec::new(),
            files: 0,
        };
        stack.add(file, contents, Inclusion::default())?;
        Ok(stack)
    }

    pub(crate) fn of(&self, kind: Kind) -> impl Iterator<Item = &Rule> {
        self.rules.iter().filter(move |rule| rule.kind == kind)
    }

    fn add(&mut self, file: &Path, contents: &[u8], mut outer: Inclusion) -> Result<(), PamError> {
        outer.via.push(file.to_owned());
        self.files += 1;
        for (line, text) in logical_lines(&String::from_utf8_lossy(contents)) {
            let invalid = |problem| PamError::Invalid {
                file: file.to_owned(),
                line,
                problem,
            };
            let top_line = outer.top_line.unwrap_or(line);
            let mut inner = Inclusion {
                top_line: Some(top_line),
                ..outer.clone()
            };
            let words = words(&text);
            let included = match words.as_slice() {
                [first, name, ..] if first.eq_ignore_ascii_case("@include") => name,
                [kind, control, module, arguments @ ..] => {
                    let kind = Kind::parse(kind).ok_or_else(|| invalid("unknown type of rule"))?;
                    if outer.only.is_some_and(|only| only != kind) {
                        continue;
                    }
                    let control = control.to_ascii_lowercase();
                    if control != "include" && control != "substack" {
                        self.rules.push(Rule {
                            kind,
                            control,
                            module: module.rsplit('/').next().unwrap_or(module).to_owned(),
                            module_path: module.into(),
                            arguments: arguments.to_vec(),
                            file: file.to_owned(),
                            line,
                            top_line,
                            via: outer.via.clone(),
                            in_substack: outer.in_substack,
                        });
                        continue;
                    }
                    inner.only = Some(kind);
                    inner.in_substack |= control == "substack";
                    module
                }
                _ => return Err(invalid("a rule needs a type, a control and a module")),
            };
            if self.files >= MAX_FILES {
                return Err(invalid("the includes form a loop or are too many"));
            }
            let path =
                service_file(included).ok_or_else(|| invalid("the included file is missing"))?;
            self.add(&path, &files::read(&path, MAX_BYTES)?, inner)?;
        }
        Ok(())
    }
}

impl Rule {
    /// `FILE line N`, for messages.
    pub(crate) fn place(&self) -> String {
        format!("{} line {}", self.file.display(), self.line)
    }

    /// Whether it is a line of the module's that can refuse.
    pub(crate) fn judges(&self) -> bool {
        self.module == MODULE && !self.only_records()
    }

    pub(crate) fn only_records(&self) -> bool {
        (self.kind, self.module.as_str()) == (Kind::Session, MODULE)
            && self.arguments.iter().any(|it| it == RECORD_ONLY)
    }

    /// Whether its success can end the stack, so that later rules never run.
    pub(crate) fn can_finish(&self) -> bool {
        self.control == "sufficient"
            || self
                .actions()
                .any(|(result, action)| action == "done" && result != "new_authtok_reqd")
    }

    /// The most rules that it can jump over.
    pub(crate) fn longest_jump(&self) -> usize {
        let jumps = self.actions().filter_map(|(_, action)| action.parse().ok());
        jumps.max().unwrap_or(0)
    }

    fn actions(&self) -> impl Iterator<Item = (&str, &str)> {
        let pairs = self.control.trim_matches(['[', ']']).split_whitespace();
        pairs.filter_map(|pair| pair.split_once('='))
    }
}

impl Kind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auth => "auth",
            Self::Account => "account",
            Self::Session => "session",
            Self::Password => "password",
        }
    }

    fn parse(word: &str) -> Option<Self> {
        let word = word.strip_prefix('-').unwrap_or(word);
        [Self::Auth, Self::Account, Self::Session, Self::Password]
            .into_iter()
            .find(|kind| word.eq_ignore_ascii_case(kind.name()))
    }
}

/// The file that PAM reads for a service or an include.
pub(crate) fn service_file(name: &str) -> Option<PathBuf> {
    let directories = [DIRECTORY].into_iter().chain(VENDOR_DIRECTORIES);
    directories
        .map(|directory| Path::new(directory).join(name))
        .find(|path| path.exists())
}

/// Where PAM looks for modules: the directory that holds its own.
pub(crate) fn module_directory() -> Option<PathBuf> {
    let native = format!("/{}-linux-*", std::env::consts::ARCH);
    let places = [native.as_str(), "64", "/*-linux-*", ""].into_iter();
    places
        .flat_map(|place| ["/usr/lib", "/lib"].map(|lib| format!("{lib}{place}/security")))
        .filter_map(|directory| glob::glob(&format!("{directory}/pam_permit.so")).ok())
        .flatten()
        .flatten()
        .find_map(|module| module.parent().map(Path::to_owned))
}

#[derive(Clone, Default)]
struct Inclusion {
    via: Vec<PathBuf>,
    only: Option<Kind>,
    top_line: Option<usize>,
    in_substack: bool,
}

/// Lines without comments and with continuations joined, each with the number of its last line.
fn logical_lines(text: &str) -> Vec<(usize, String)> {
    let (mut lines, mut pending) = (Vec::new(), String::new());
    for (number, line) in (1..).zip(text.lines()) {
        let code = line.split('#').next().unwrap_or_default().trim();
        if let Some(start) = code.strip_suffix('\\') {
            pending = format!("{pending}{start} ");
        } else if !code.is_empty() {
            lines.push((number, std::mem::take(&mut pending) + code));
        }
    }
    lines
}

/// Square brackets hold a word together.
fn words(line: &str) -> Vec<String> {
    let (mut words, mut rest) = (Vec::new(), line.trim_start());
    while !rest.is_empty() {
        let end = if rest.starts_with('[') {
            rest.find(']').map(|bracket| bracket + 1)
        } else {
            rest.find(char::is_whitespace)
        };
        let (word, after) = rest.split_at(end.unwrap_or(rest.len()));
        words.push(word.to_owned());
        rest = after.trim_start();
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brackets_comments_and_continuations_are_read() -> Result<(), PamError> {
        let text = "# x\n-AUTH [success=2 default=ignore] \\\n /lib/pam_a.so b [c d] # e\n";
        let stack = Stack::parse(Path::new("test"), text.as_bytes())?;
        let seen = stack.of(Kind::Auth).map(|rule| {
            let arguments = rule.arguments.join("|");
            (&*rule.module, arguments, rule.longest_jump(), rule.top_line)
        });
        let expected = ("pam_a.so", "b|[c d]".to_owned(), 2, 3);
        assert_eq!(seen.collect::<Vec<_>>(), [expected]);
        Ok(())
    }
}
