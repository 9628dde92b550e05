//! The `AuthorizedPrincipalsFile` or `AuthorizedPrincipalsCommand` that a host had before its
//! policy. sshd tries its one file and then its one command, and the policy needs the file.

use super::break_glass::BreakGlass;
use super::{SetupError, plain_path, refuse};
use crate::administration::sshd_config::Directive;
use crate::administration::{opk, principals_file};

pub(super) const FILE: &str = "authorizedprincipalsfile";
const COMMAND: &str = "authorizedprincipalscommand";
const CONVERT: &str = "convert it into rules with `sshca-cli policy import --principals DIR`, \
                       apply those, remove the line without reloading sshd, and run setup again";

/// Other people's lines that apply to more than the break-glass accounts.
pub(super) struct EarlierPrincipals<'a> {
    /// In the order in which they take precedence.
    files: Vec<&'a Directive>,
    commands: Vec<&'a Directive>,
    strict_modes: bool,
}

/// A command that prints an earlier file, for the logins to which that file applied.
pub(super) struct Served {
    /// Match criteria; empty for a line outside every Match block.
    pub(super) criteria: String,
    pub(super) command: String,
}

impl<'a> EarlierPrincipals<'a> {
    /// `ours` is the policy's own `AuthorizedPrincipalsFile`.
    pub(super) fn among(others: &'a [Directive], break_glass: &BreakGlass, ours: &str) -> Self {
        let in_order = |keyword: &str| {
            let lines = others.iter().filter(|line| line.keyword == keyword);
            let lines = lines.filter(|line| !break_glass.covers(&line.conditions));
            let (general, mut lines): (Vec<_>, Vec<_>) =
                lines.partition(|line| line.conditions.is_empty());
            lines.extend(general.first());
            lines
        };
        let mut files = in_order(FILE);
        files.retain(|line| line.value != ours);
        let strict_modes = others.iter().find(|line| line.keyword == "strictmodes");
        Self {
            files,
            commands: in_order(COMMAND),
            strict_modes: strict_modes.is_none_or(|line| !line.value.eq_ignore_ascii_case("no")),
        }
    }

    /// Names the lines that admit somebody. `None` if there is none.
    pub(super) fn describe(&self) -> Option<String> {
        let files = admitting(&self.files).map(|line| ("AuthorizedPrincipalsFile", line));
        let commands = admitting(&self.commands).map(|line| ("AuthorizedPrincipalsCommand", line));
        let lines = files.chain(commands);
        let lines = lines.map(|(key, line)| format!("{} sets {key} {}", line.place(), line.value));
        Some(Vec::from_iter(lines).join(", and ")).filter(|text| !text.is_empty())
    }

    /// What the drop-in needs so that they go on working beside the policy.
    pub(super) fn keep(&self, is_allowed: bool) -> Result<Vec<Served>, SetupError> {
        let Some(lines) = self.describe() else {
            return Ok(Vec::new());
        };
        let has_file = admitting(&self.files).next().is_some();
        if has_file && admitting(&self.commands).next().is_some() {
            return refuse(format!(
                "{lines}. sshd reads one file and runs one command, and the policy needs the \
                 file, so --keep-principals can keep only one of them. For the file, {CONVERT}"
            ));
        }
        if !is_allowed {
            return refuse(format!(
                "{lines}, which decides today which certificates log in. To keep it working \
                 beside the policy, add --keep-principals. Otherwise {CONVERT}"
            ));
        }
        let files = self.files.iter().filter(|_| has_file);
        files.map(|line| self.serve(line)).collect()
    }

    fn serve(&self, line: &Directive) -> Result<Served, SetupError> {
        let is_plain = |text: &str, more: &str| {
            let is_allowed = |c: char| c.is_ascii_alphanumeric() || more.contains(c);
            text.chars().all(is_allowed)
        };
        let conditions = line.conditions.iter();
        let conditions = conditions.filter(|it| !it.eq_ignore_ascii_case("all"));
        let criteria = Vec::from_iter(conditions.map(String::as_str)).join(" ");
        // A quoted name with a space in it has become two words.
        let is_paired = criteria.split_terminator([' ', '=']).count() % 2 == 0;
        if !is_plain(&line.value, "/._+@-%") || !is_plain(&criteria, "/._@-*?!,:= ") || !is_paired {
            return refuse(format!(
                "{} cannot be kept, since its path or its Match line would need quoting; {CONVERT}",
                line.place()
            ));
        }
        let program = std::env::current_exe().unwrap_or_default();
        opk::check_program(&program).or_else(refuse)?;
        let program = plain_path(&program)?;
        let command = principals_file::command(program, &line.value, self.strict_modes);
        Ok(Served { criteria, command })
    }
}

fn admitting<'a>(lines: &[&'a Directive]) -> impl Iterator<Item = &'a Directive> {
    let lines = lines.iter().copied();
    lines.filter(|line| !line.value.eq_ignore_ascii_case("none"))
}
