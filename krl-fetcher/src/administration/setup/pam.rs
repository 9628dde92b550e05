//! PAM's side: which lines go where. No existing line is changed or removed.

use std::fs;
use std::path::{Path, PathBuf};

use super::break_glass::BreakGlass;
use super::change::Change;
use super::{SetupError, Wanted, marks, pam_checks, refuse};
use crate::administration::pam_stack::{
    self, DIRECTORY, Kind, MODULE, POLICY_ONLY, RECORD_ONLY, Stack,
};
use crate::administration::{programs, recording};

/// The module alone decides, so no password module is ever reached.
const DECISIVE: &str = "[success=done default=die]";
const REQUIRED: &str = "required";
const SUDO_PROGRAMS: [&str; 3] = ["/usr/bin/sudo", "/usr/local/bin/sudo", "/bin/sudo"];

pub(super) struct PamChanges {
    pub(super) sshd: Change,
    pub(super) sudo: Vec<Change>,
    pub(super) sshd_asks_for_token: bool,
    pub(super) sudo_asks_for_token: bool,
}

impl PamChanges {
    /// Whether sshd's file has our `auth` line now, and is to lose it.
    pub(super) fn sshd_stops_asking(&self) -> bool {
        let before = String::from_utf8_lossy(self.sshd.before.as_deref().unwrap_or_default());
        !self.sshd_asks_for_token && before.contains(&format!("{DECISIVE} {MODULE}"))
    }
}

pub(super) fn add(wanted: &Wanted, warnings: &mut Vec<String>) -> Result<PamChanges, SetupError> {
    let mut changes = remove()?;
    changes.sshd_asks_for_token = wanted.prompts();
    changes.sudo_asks_for_token = wanted.sudo;
    let records = !programs::module_lacks_history();
    add_to_sshd(&mut changes.sshd, wanted, records, warnings)?;
    if wanted.sudo || wanted.policy.is_some() && has_sudo() {
        add_to_sudo(&mut changes.sudo, wanted, warnings)?;
    } else if wanted.policy.is_some() {
        warnings.push(
            "sudo is not installed; if you install it, run setup again so that the policy binds it"
                .into(),
        );
    }
    if !records {
        warnings.push(format!(
            "{MODULE} is from release 0.1.0 and records no login history; upgrade it and run setup again"
        ));
    } else if has_sudo() {
        record_sudo(&mut changes.sudo, wanted, warnings);
        warnings.extend(recording::unrecorded_by_sudoers());
    }
    Ok(changes)
}

pub(super) fn remove() -> Result<PamChanges, SetupError> {
    let stripped =
        |service| Change::stripped(&Path::new(DIRECTORY).join(service), marks::without_tagged);
    let mut sudo = vec![stripped("sudo")?, stripped("sudo-i")?];
    // One may be a link to the other.
    sudo.dedup_by(|a, b| a.path == b.path);
    Ok(PamChanges {
        sshd: stripped("sshd")?,
        sudo,
        sshd_asks_for_token: false,
        sudo_asks_for_token: false,
    })
}

/// Lines for the module that somebody else wrote.
pub(super) fn leftovers() -> Vec<String> {
    let entries = fs::read_dir(DIRECTORY).into_iter().flatten().flatten();
    let names_module = |change: &Change| {
        let text = String::from_utf8_lossy(change.text());
        let mut code = text.lines().filter_map(|line| line.split('#').next());
        code.any(|line| line.contains(MODULE))
    };
    entries
        .filter_map(|entry| Change::stripped(&entry.path(), marks::without_tagged).ok())
        .filter(names_module)
        .map(|change| {
            format!(
                "{} has a line for {MODULE} that is not setup's and stays; remove it before \
                 removing the module",
                change.path.display()
            )
        })
        .collect()
}

fn has_sudo() -> bool {
    let is_installed = SUDO_PROGRAMS.iter().any(|path| Path::new(path).exists());
    is_installed || pam_stack::service_file("sudo").is_some()
}

fn add_to_sshd(
    file: &mut Change,
    wanted: &Wanted,
    records: bool,
    warnings: &mut Vec<String>,
) -> Result<(), SetupError> {
    let stack = editable_stack(file, &[Kind::Auth, Kind::Account, Kind::Session])?;
    pam_checks::is_not_shared(&file.path, &["sshd"])?;
    pam_checks::auth_keeps_environment(&stack)?;
    let spared = spared_by_sshd(&wanted.break_glass);
    let mut first = Vec::new();
    if wanted.prompts() {
        pam_checks::auth_can_be_skipped(&stack, warnings)?;
        first.extend(rules(Kind::Auth, DECISIVE, &spared, wanted));
    }
    first.extend(rules(Kind::Account, REQUIRED, &spared, wanted));
    let mut session = rules(Kind::Session, REQUIRED, &spared, wanted);
    session.extend((records && !spared.is_empty()).then(|| record_only(wanted)));
    let after = pam_checks::session_place(&stack, warnings)?.max(header_lines(file.text()));
    file.after = Some(marks::insert(file.text(), after, &session));
    put_first(file, &first);
    Ok(())
}

fn add_to_sudo(
    files: &mut [Change],
    wanted: &Wanted,
    warnings: &mut Vec<String>,
) -> Result<(), SetupError> {
    let spared = spared_by_sudo(&wanted.break_glass);
    let kinds: &[Kind] = match wanted.sudo {
        true => &[Kind::Auth, Kind::Account],
        false => &[Kind::Account],
    };
    let lines_for = |kinds: &[Kind]| {
        let lines = kinds.iter().map(|&kind| sudo_rules(kind, &spared, wanted));
        Vec::from_iter(lines.flatten())
    };
    let Some((sudo, sudo_i)) = files.split_first_mut() else {
        return Ok(());
    };
    let stack = editable_stack(sudo, kinds)?;
    pam_checks::is_not_shared(&sudo.path, &["sudo", "sudo-i"])?;
    if wanted.sudo {
        pam_checks::auth_can_be_skipped(&stack, warnings)?;
    }
    put_first(sudo, &lines_for(kinds));

    for file in sudo_i {
        let has_vendor_file = pam_stack::service_file("sudo-i").is_some() && file.before.is_none();
        if file.after.is_none() && !has_vendor_file {
            // Without a file, `sudo -i` would use the service `other`, and take a password.
            let mut lines = lines_for(kinds);
            lines.extend(from_other());
            put_first(file, &lines);
            continue;
        }
        // What comes through an include of sudo's file has been judged already.
        let stack = Stack::parse(&file.path, file.text())?;
        let is_sudos = |path: &Path| fs::canonicalize(path).is_ok_and(|path| path == sudo.path);
        let starts_with_sudo = |kind| {
            let first = stack.of(kind).next();
            first.is_some_and(|rule| !rule.in_substack && rule.via.iter().any(|f| is_sudos(f)))
        };
        let own = Vec::from_iter(kinds.iter().copied().filter(|it| !starts_with_sudo(*it)));
        editable_stack(file, &own)?;
        if wanted.sudo {
            pam_checks::auth_can_be_skipped(&stack, warnings)?;
        }
        put_first(file, &lines_for(&own));
    }
    let is_spared = wanted.break_glass.account_names().any(is_caller) || is_caller("root");
    if !is_spared && (wanted.sudo || wanted.enforces()) {
        let lose = if wanted.sudo { "lose" } else { "may lose" };
        warnings.push(format!(
            "your open logins {lose} sudo now; log in with a certificate and try sudo before you \
             leave this root shell"
        ));
    }
    Ok(())
}

/// The history is no reason to stop, so a file that cannot take the line gets only a warning.
fn record_sudo(files: &mut [Change], wanted: &Wanted, warnings: &mut Vec<String>) {
    let Some((sudo, sudo_i)) = files.split_first_mut() else {
        return;
    };
    let add = |file: &mut Change| {
        let stack = Stack::parse(&file.path, file.text())?;
        // Our lines for tokens or the policy may be in the text by now.
        let mut plain = Change::read(&file.path)?;
        plain.after = file.after.as_deref().map(marks::without_tagged);
        if plain.text().is_empty() && stack.of(Kind::Session).next().is_some() {
            plain.after = Some(b"session include other\n".to_vec());
        }
        editable_stack(&plain, &[Kind::Session])?;
        pam_checks::is_not_shared(&file.path, &["sudo", "sudo-i"])?;
        put_first(file, &[record_only(wanted)]);
        Ok::<_, SetupError>(())
    };
    if let Err(error) = add(sudo) {
        return warnings.push(format!("the history may miss uses of sudo: {error}"));
    }
    for file in sudo_i {
        if file.after.is_none() && pam_stack::service_file("sudo-i").is_none() {
            put_first(file, &from_other());
        }
        let is_sudos = |path: &PathBuf| fs::canonicalize(path).is_ok_and(|it| it == sudo.path);
        let includes_sudo = Stack::parse(&file.path, file.text()).is_ok_and(|stack| {
            let first = stack.of(Kind::Session).next();
            first.is_some_and(|rule| rule.via.iter().any(is_sudos))
        });
        if !includes_sudo && let Err(error) = add(file) {
            warnings.push(format!("the history may miss uses of `sudo -i`: {error}"));
        }
    }
}

/// It is optional, so whatever happens to the module, PAM goes on.
fn record_only(wanted: &Wanted) -> String {
    let line = rules(Kind::Session, "optional", &[], wanted).concat();
    format!("{line} {RECORD_ONLY}")
}

/// The rules that a service has while it has no file.
fn from_other() -> [String; 4] {
    let all = [Kind::Auth, Kind::Account, Kind::Session, Kind::Password];
    all.map(|kind| format!("{} include other", kind.name()))
}

/// Without tokens, the module has nothing to judge under sudo but the policy.
fn sudo_rules(kind: Kind, exemptions: &[String], wanted: &Wanted) -> Vec<String> {
    let control = match kind {
        Kind::Auth => DECISIVE,
        // A host that only observes must keep sudo even if the module cannot read host.toml.
        _ if !wanted.sudo && !wanted.enforces() => "optional",
        _ => REQUIRED,
    };
    let mut lines = rules(kind, control, exemptions, wanted);
    if let Some(module) = lines.last_mut().filter(|_| !wanted.sudo) {
        *module = format!("{module} {POLICY_ONLY}");
    }
    lines
}

fn is_caller(name: &str) -> bool {
    std::env::var("SUDO_USER").as_deref().unwrap_or("root") == name
}

/// The file's stack without our lines. It must have rules of each of `kinds`.
fn editable_stack(file: &Change, kinds: &[Kind]) -> Result<Stack, SetupError> {
    let path = file.path.display();
    if file.after.is_none() {
        return refuse(format!(
            "{path} does not exist; install its program, or copy the file from /usr/lib/pam.d if \
             this distribution keeps it there"
        ));
    }
    let mut stack = Stack::parse(&file.path, file.text())?;
    // Included files are read from disk, where they may still have our lines.
    stack.rules.retain(|rule| !pam_checks::is_setups(rule));
    if let Some(rule) = stack.rules.iter().find(|rule| rule.module == MODULE) {
        return refuse(format!(
            "{} already has a line for {MODULE} that setup did not write; take the set-up that \
             was made by hand back first",
            rule.file.display()
        ));
    }
    if let Some(kind) = kinds.iter().find(|kind| stack.of(**kind).next().is_none()) {
        return refuse(format!(
            "{path} has no {0} rule, so a new one would replace those of the service `other`; add \
             `{0} include other` to it first",
            kind.name()
        ));
    }
    Ok(stack)
}

/// Module calls that succeed for an account that sshd spares.
fn spared_by_sshd(break_glass: &BreakGlass) -> Vec<String> {
    let users = &break_glass.users;
    let listed = (!users.is_empty()).then(|| format!("in {}", users.join(":")));
    let members = break_glass
        .groups
        .iter()
        .map(|group| format!("ingroup {group}"));
    let conditions = listed.into_iter().chain(members);
    conditions
        .map(|condition| format!("pam_succeed_if.so quiet user {condition}"))
        .collect()
}

/// The same for whoever runs sudo, who under `rootpw` or `targetpw` is not PAM's user.
fn spared_by_sudo(break_glass: &BreakGlass) -> Vec<String> {
    let named = break_glass.users.iter().filter(|name| *name != "root");
    let users = named.fold("root".to_owned(), |all, name| all + ":" + name);
    let mut calls = vec![format!("pam_succeed_if.so quiet ruser in {users}")];
    // In PAM 1.7, `ruser ingroup` looks at the groups of PAM's user.
    let member_of = |group| format!("pam_wheel.so trust use_uid group={group}");
    calls.extend(break_glass.groups.iter().map(member_of));
    calls
}

/// The module's line, after one line for each exemption that jumps over it.
fn rules(kind: Kind, control: &str, exemptions: &[String], wanted: &Wanted) -> Vec<String> {
    let kind = kind.name();
    let jumps = exemptions.iter().zip((1..=exemptions.len()).rev());
    let jumps = jumps.map(|(call, jump)| format!("{kind} [success={jump} default=ignore] {call}"));
    let config = wanted.config_path.map(|path| format!(" config={path}"));
    let module = format!("{kind} {control} {MODULE}{}", config.unwrap_or_default());
    jumps.chain([module]).collect()
}

/// At the top, no other rule can jump over ours or finish before them.
fn put_first(file: &mut Change, lines: &[String]) {
    file.after = Some(marks::insert(file.text(), header_lines(file.text()), lines));
}

fn header_lines(text: &[u8]) -> usize {
    usize::from(text.starts_with(b"#%PAM"))
}
