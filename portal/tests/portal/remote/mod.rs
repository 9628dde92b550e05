//! sshca-cli through the portal.

mod administration;
mod audit;
mod choice;
mod parity;
mod refusals;
mod transport;

use std::process::{Command, Output, Stdio};

use crate::support::{Portal, Site, cli_program};

/// Runs in the site's scratch directory, with no variable but those given and a local CA's database.
fn run(site: &Site, variables: &[(&str, &str)], line: &str) -> Output {
    let mut command = Command::new(cli_program());
    command.env_clear().env("HOME", site.path("home"));
    command.envs(variables.iter().copied());
    if line.contains("--dir") || variables.iter().any(|(name, _)| *name == "SSHCA_DIR") {
        command.envs(site.database.iter().map(|url| ("SSHCA_DATABASE", url)));
    }
    command.current_dir(site.path("")).stdin(Stdio::null());
    command.args(line.split(' ')).output().unwrap()
}

pub(crate) fn through(portal: &Portal, token: &str, line: &str) -> Output {
    let line = format!("{line} --portal {}", portal.url);
    run(portal, &[("SSHCA_TOKEN", token)], &line)
}

fn api_token(site: &Site, who: &str) -> String {
    let line = format!("api-token create {who}");
    let token = site.cli(&line.split(' ').collect::<Vec<_>>());
    token.trim().to_owned()
}

fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap()
}

#[track_caller]
fn succeeds(output: Output) -> String {
    assert!(output.status.success(), "{}", text(&output.stderr));
    text(&output.stdout).to_owned()
}

#[track_caller]
fn says(output: &Output, code: i32, message: &str) {
    let said = text(&output.stderr);
    assert!(said.contains(message), "wanted {message:?} in {said:?}");
    assert_eq!(output.status.code(), Some(code), "{said}");
}
