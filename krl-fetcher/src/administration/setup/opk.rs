//! What OpenPubkey logins need besides sshd's two settings. No existing policy file is changed.

use std::fs;
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::slice;

use sshca_system::files::FileError;

use super::change::Change;
use super::drop_in;
use super::opk_places::{self, Place, account};
use super::{SetupError, marks, plain_path, refuse};
use crate::administration::opk::{self, ARGUMENTS, CACHE_DIR, OPKSSH_USER, OWN_USER, POLICY_DIR};

const SUDOERS: &str = "/etc/sudoers.d/sshca-opk";
const VISUDO: &str = "/usr/sbin/visudo";
const MADE_DIRECTORY: &str = "# krl-fetcher setup made this directory.\n";
/// Each policy file, and how it starts out.
const EMPTY_FILES: [(&str, &str); 2] = [
    (
        "providers",
        "# ISSUER CLIENT_ID EXPIRATION_POLICY (from krl-fetcher setup)\n",
    ),
    (
        "auth_id",
        "# ACCOUNT IDENTITY ISSUER (from krl-fetcher setup)\n",
    ),
];

/// What sshd is to run, and as whom.
pub(super) struct Verifier {
    program: String,
    sudoers_rule: String,
    pub(super) user: &'static str,
}

/// Either all of this comes, before sshd's settings, or it goes, after them.
#[derive(Default)]
pub(super) struct OpkChanges {
    pub(super) is_wanted: bool,
    pub(super) files: Vec<Change>,
    pub(super) places: Vec<Place>,
    user: &'static str,
}

impl Verifier {
    pub(super) fn find() -> Result<Self, SetupError> {
        let beside = std::env::current_exe().map(|this| this.with_file_name("sshca-cli"));
        let usual = ["/usr/bin/sshca-cli", "/usr/local/bin/sshca-cli"].map(PathBuf::from);
        let mut problem = None;
        for path in beside.into_iter().chain(usual).filter(|path| path.exists()) {
            match opk::check_program(&path) {
                Ok(()) => {
                    let program = plain_path(&path)?.to_owned();
                    let user = choose_user()?;
                    // Asking also shows that this version has OpenPubkey at all.
                    let sudoers_rule =
                        opk::ask(&program, &["sudoers-rule", user], None).or_else(refuse)?;
                    return Ok(Self {
                        program,
                        sudoers_rule,
                        user,
                    });
                }
                Err(found) => problem = problem.or(Some(found)),
            }
        }
        refuse(problem.unwrap_or_else(|| {
            "OpenPubkey logins need sshca-cli on this host; install it in /usr/bin".into()
        }))
    }

    pub(super) fn program(&self) -> &Path {
        Path::new(&self.program)
    }

    pub(super) fn command(&self) -> String {
        format!("{} {ARGUMENTS}", self.program)
    }
}

impl OpkChanges {
    pub(super) fn make_places(&self) -> Result<(), SetupError> {
        let mut places = self.places.iter().filter(|_| self.is_wanted);
        places.try_for_each(|place| place.make(self.user))
    }

    pub(super) fn remove_places(&self) -> Result<(), SetupError> {
        self.places
            .iter()
            .rev()
            .try_for_each(|place| place.remove())
    }
}

pub(super) fn add(
    verifier: &Verifier,
    warnings: &mut Vec<String>,
) -> Result<OpkChanges, SetupError> {
    let name = verifier.user;
    let user = account(name).ok();
    let mut places = Vec::new();
    places.extend(user.is_none().then_some(Place::Account));
    let has_directory = Path::new(POLICY_DIR).exists();
    places.extend((!has_directory).then_some(Place::PolicyDirectory));
    if fs::symlink_metadata(CACHE_DIR).is_err() {
        places.push(Place::Cache);
    } else if !user.as_ref().is_some_and(opk::has_usable_cache) {
        return refuse(format!(
            "{CACHE_DIR} is not a directory that {name} alone can write, so the keys in it cannot \
             be trusted; delete it"
        ));
    }

    let mut files = Vec::new();
    for (file, header) in EMPTY_FILES {
        let path = Path::new(POLICY_DIR).join(file);
        if fs::symlink_metadata(&path).is_err() {
            let mark = if has_directory { "" } else { MADE_DIRECTORY };
            let mut change = Change::read(&path)?.if_new(0o640, Some(name));
            change.after = Some(format!("{mark}{header}").into_bytes());
            files.push(change);
        }
    }
    for path in opk::closed_policy_paths(user.as_ref()) {
        warnings.push(format!(
            "{name} cannot read {0}, so OpenPubkey logins are refused; run `chgrp {name} {0}` and \
             `chmod g+rX {0}`",
            path.display()
        ));
    }
    if !Path::new(POLICY_DIR).join("providers").exists() {
        warnings.push(format!(
            "nobody logs in by OpenPubkey until {POLICY_DIR}/providers names a provider and \
             `sshca-cli opk add` has allowed an identity"
        ));
    }
    files.push(sudoers(verifier, warnings)?);
    Ok(OpkChanges {
        is_wanted: true,
        files,
        places,
        user: name,
    })
}

/// A policy that somebody wrote stays, and so does the account whose group can read it.
pub(super) fn remove(warnings: &mut Vec<String>) -> Result<OpkChanges, SetupError> {
    let mut changes = OpkChanges::default();
    // Others than root cannot look, and have nothing to undo unless the drop-in says so.
    if !nix::unistd::geteuid().is_root() {
        return Ok(changes);
    }
    changes
        .files
        .push(Change::stripped(Path::new(SUDOERS), marks::without_block)?);
    if drop_in::others_run_verifier() {
        return Ok(changes);
    }
    let (mut made_directory, mut removed) = (false, 0);
    for (file, header) in EMPTY_FILES {
        let Ok(mut change) = Change::read(&Path::new(POLICY_DIR).join(file)) else {
            continue;
        };
        let rest = change.text().strip_prefix(MADE_DIRECTORY.as_bytes());
        made_directory |= rest.is_some();
        if rest.unwrap_or(change.text()) == header.as_bytes() {
            change.after = None;
            changes.files.push(change);
            removed += 1;
        }
    }
    let policy_stays = fs::read_dir(POLICY_DIR).is_ok_and(|entries| entries.count() > removed);
    let has_cache = Path::new(CACHE_DIR).exists();
    if opk_places::is_own_account() && !policy_stays {
        changes.places.push(Place::Account);
    } else if policy_stays && has_cache {
        warnings.push(format!(
            "your policy in {POLICY_DIR} stays, and so does the account that can read it"
        ));
    }
    if made_directory && !policy_stays {
        changes.places.push(Place::PolicyDirectory);
    }
    changes.places.extend(has_cache.then_some(Place::Cache));
    Ok(changes)
}

/// opkssh's account, unless the policy already belongs to ours.
fn choose_user() -> Result<&'static str, SetupError> {
    let group = fs::metadata(Path::new(POLICY_DIR).join("providers")).map(|file| file.gid());
    let policy_is_ours = account(OWN_USER).is_ok_and(|own| group.ok() == Some(own.gid.as_raw()));
    let name = match account(OPKSSH_USER) {
        Ok(_) if !policy_is_ours => OPKSSH_USER,
        _ => OWN_USER,
    };
    if account(name).is_ok_and(|user| user.uid.is_root()) {
        return refuse(format!(
            "{name} has uid 0; tokens must be checked by an ordinary account"
        ));
    }
    Ok(name)
}

fn sudoers(verifier: &Verifier, warnings: &mut Vec<String>) -> Result<Change, SetupError> {
    let change = Change::stripped(Path::new(SUDOERS), marks::without_block)?;
    let mut change = change.if_new(0o440, None);
    if !Path::new(VISUDO).exists() {
        warnings.push("sudo is not installed, so ~/.opk/auth_id files cannot be read".into());
        return Ok(change);
    }
    let text = [
        marks::block(slice::from_ref(&verifier.sudoers_rule)),
        change.text().to_vec(),
    ]
    .concat();
    if !visudo_accepts(&text).map_err(|error| FileError::io(Path::new(VISUDO), error))? {
        return refuse(format!(
            "visudo does not accept what {SUDOERS} would hold; correct or remove your own lines there"
        ));
    }
    change.after = Some(text);
    let main = fs::read_to_string("/etc/sudoers").unwrap_or_default();
    let includes = |line: &str| {
        let line = line.trim().trim_end_matches('/');
        (line.starts_with("@includedir") || line.starts_with("#includedir"))
            && line.ends_with("/etc/sudoers.d")
    };
    if !main.lines().any(includes) {
        warnings.push(
            "~/.opk/auth_id files cannot be read until /etc/sudoers has `@includedir /etc/sudoers.d`"
                .into(),
        );
    }
    Ok(change)
}

/// Asked before the file is written, since a faulty one can stop sudo for everybody.
fn visudo_accepts(text: &[u8]) -> std::io::Result<bool> {
    let mut visudo = Command::new(VISUDO)
        .args(["-c", "-q", "-f", "-"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()?;
    let written = visudo.stdin.take().map(|mut input| input.write_all(text));
    Ok(visudo.wait()?.success() && matches!(written, Some(Ok(()))))
}
