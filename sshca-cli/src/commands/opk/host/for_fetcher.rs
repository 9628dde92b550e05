//! The answers that `krl-fetcher setup` and `doctor` ask this program for.

use std::path::Path;

use serde::Serialize;
use sshca_openpubkey::policy::{Claims, DEFAULT_DIR, LineVerdict, Policy, sudoers_rule};
use sshca_openpubkey::probe_provider;
use sshca_system::files::FileError;

use crate::{failure::Outcome, output};

pub(super) fn check() -> Outcome {
    output::json(&HostCheck::take())
}

/// Names this program as `opk verify` will name it to sudo.
pub(super) fn print_sudoers_rule(user: &str) -> Outcome {
    let program = std::env::current_exe();
    let program = program.map_err(|error| FileError::io(Path::new("/proc/self/exe"), error))?;
    output::line(sudoers_rule(user, &program.to_string_lossy()))
}

/// What this process's account can make of the policy and its providers.
#[derive(Default, Serialize)]
struct HostCheck {
    unusable: Vec<String>,
    skipped: Vec<String>,
    plugins: Vec<String>,
    providers: Vec<Reached>,
}

#[derive(Serialize)]
struct Reached {
    issuer: String,
    problem: Option<String>,
}

impl HostCheck {
    fn take() -> Self {
        let mut check = Self::default();
        match Policy::load(Path::new(DEFAULT_DIR)) {
            Ok(policy) => check.examine(&policy),
            Err(error) => check.unusable.push(error.to_string()),
        }
        check
    }

    fn examine(&mut self, policy: &Policy) {
        let plugin_dir = format!("{DEFAULT_DIR}/policy.d/");
        let warnings = policy.warnings().iter().cloned();
        (self.plugins, self.skipped) = warnings.partition(|it| it.starts_with(&plugin_dir));
        for file in policy.explain("", None, "", &Claims::new()).files {
            let path = &file.path;
            self.unusable
                .extend(file.problem.map(|problem| format!("{path}: {problem}")));
            for row in file
                .lines
                .iter()
                .filter(|it| it.verdict == LineVerdict::Skipped)
            {
                self.skipped.push(format!(
                    "{path}: line {} is skipped: {}",
                    row.line, row.reason
                ));
            }
        }
        for provider in policy.providers() {
            self.providers.push(Reached {
                issuer: provider.issuer.clone(),
                problem: probe_provider(&provider.issuer, policy.env_vars())
                    .err()
                    .map(|it| it.to_string()),
            });
        }
    }
}
