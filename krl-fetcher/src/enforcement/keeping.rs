//! Making sure that a new bundle undoes no revocation, and saying so when it would have.

use std::path::{Path, PathBuf};
use std::{fmt, fs};

use sshca_formats::{Bundle, Fingerprint, Krl};
use sshca_host::{
    HostConfig, HostFile, Installer, Kept, SourceKind, UnsavedBundle, VerifiedBundle, sshd_krl,
};
use sshca_system::files;

use crate::administration::disks::FREE_AND_FETCH;
use crate::enforcement::update::Held;
use crate::error::Error;
use crate::output;

const LOST_BUNDLE: &str = "lost-bundle-";
const MAX_LOST_BUNDLES: usize = 8;

/// What a host keeps beyond its bundle, in the parts that `status` and `doctor` show.
pub(crate) struct Notice {
    pub(crate) what: String,
    pub(crate) remedy: String,
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; {}", self.what, self.remedy)
    }
}

/// `offered`, with all that the host has had and it lacks. Nothing is installed yet, but `held` is
/// saved for the CA if that seems to have lost it.
pub(crate) fn carry_over(
    config: &HostConfig,
    installer: &Installer,
    held: Option<&VerifiedBundle>,
    offered: VerifiedBundle,
) -> VerifiedBundle {
    let offered = mend(config, offered);
    let Some(held) = held else {
        let offered = offered.keeping(&installed(config));
        // It may be only the unsaved bundle that is unusable.
        return match VerifiedBundle::saved(config) {
            Ok(saved) if saved.root() == offered.root() && UnsavedBundle::exists(config) => {
                carry_over(config, installer, Some(&saved), offered)
            }
            _ => offered,
        };
    };
    if held.root() != offered.root() {
        let kept = held.kept();
        if !offered.drops(held).is_empty() || kept.is_from_a_bundle() || kept.is_from_sshd() {
            warn_of_new_root(held.root());
        }
        return offered.keeping(&kept);
    }
    let dropped = offered.drops(held);
    // Only the CA can tell whether lost renewals matter, and only a registered host can ask it.
    let is_doubtful = config.portal.is_some() && seems_forked(held, &offered);
    if !dropped.is_empty() || is_doubtful {
        save_lost(config, installer, held);
    }
    offered.keeping(&held.kept()).keeping(&dropped)
}

/// `offered`, with what sshd's KRL has from a bundle that the host has lost.
pub(crate) fn salvage(config: &HostConfig, held: &Held, offered: VerifiedBundle) -> VerifiedBundle {
    let Some(krl) = sshd_krl(config).filter(|krl| held.is_behind(krl.version)) else {
        return offered;
    };
    let is_own = held.has_own_krl && held.root == offered.root();
    if let Some(salvaged) = Kept::from_sshd(&krl, offered.contents()).filter(|_| is_own) {
        return offered.keeping(&salvaged);
    }
    warn_of_foreign_krl(config, &krl, &offered);
    offered
}

/// Says so if sshd's `krl` is about to lose entries, because they may be a thief's or another CA's.
pub(crate) fn warn_of_foreign_krl(config: &HostConfig, krl: &Krl, next: &VerifiedBundle) {
    if !krl.beyond(&next.contents().krl).is_empty() {
        output::warn(&format!(
            "{} lists revocations or bans that the bundle lacks, and this host cannot tell that they came from the current root key, so it no longer enforces them; if they were genuine, make them again at the CA",
            config.revoked_keys_path.display()
        ));
    }
}

/// If `kept.json` is damaged or gone, adds what the copies of lost bundles have. Only they have its locks.
pub(crate) fn mend(config: &HostConfig, mut bundle: VerifiedBundle) -> VerifiedBundle {
    let Some(damage) = damage(config) else {
        return bundle;
    };
    output::warn(&format!(
        "{damage}; check at the CA that every user who should be locked is"
    ));
    for path in lost_bundles(config) {
        let file = files::read_trusted(&path, Bundle::MAX_BYTES).ok();
        let lost = file.and_then(|file| VerifiedBundle::new(file, &config.pin).ok());
        if let Some(lost) = lost.filter(|lost| lost.root() == bundle.root()) {
            let dropped = bundle.drops(&lost);
            bundle = bundle.keeping(&dropped);
        }
    }
    bundle
}

/// `None` while `kept.json` is whole, or not needed.
pub(crate) fn damage(config: &HostConfig) -> Option<String> {
    let error = Kept::damage(config).filter(|_| config.source_kind == SourceKind::Bundle)?;
    Some(format!(
        "the locks that this host kept beyond its bundle may be lost: {error}"
    ))
}

/// As much as can be read: refusing to go on would stop revocations.
fn installed(config: &HostConfig) -> Kept {
    let kept = Kept::installed(config).or_else(|_| Kept::saved(config));
    kept.unwrap_or_default()
}

/// Once `bundle` is installed: lets go of what it lists or lifts, and warns of the rest.
pub(crate) fn settle(
    config: &HostConfig,
    installer: &Installer,
    bundle: &VerifiedBundle,
) -> Result<(), Error> {
    // After a reboot, the stored bundle would need all that is kept beside it.
    if UnsavedBundle::exists(config) {
        return Ok(());
    }
    let kept = bundle.kept();
    if kept.is_empty() {
        Kept::forget(config)?;
    } else {
        match installer.repair(kept.files(config)) {
            // The files then list too much, which must not stop the next update.
            Err(full) if full.is_disk_full() => output::warn(&format!("{full}; {FREE_AND_FETCH}")),
            trimmed => drop(trimmed?),
        }
    }
    // A registered host removes its copies once the portal has had them.
    if !kept.is_from_a_bundle() && config.portal.is_none() {
        forget_lost_bundles(config)?;
    }
    move_lost_to_disk(config, installer);
    Ok(())
}

/// For a host that goes back on purpose, or takes no bundles any more.
pub(crate) fn forget(config: &HostConfig) -> Result<(), Error> {
    Kept::forget(config)?;
    forget_lost_bundles(config)
}

fn forget_lost_bundles(config: &HostConfig) -> Result<(), Error> {
    let mut paths = lost_bundles(config).into_iter();
    Ok(paths.try_for_each(|path| files::remove_if_present(&path))?)
}

/// The copies of replaced bundles that the CA seems to have lost.
pub(crate) fn lost_bundles(config: &HostConfig) -> Vec<PathBuf> {
    let mut paths = lost_bundles_in(&config.state_dir);
    if config.run_dir != config.state_dir {
        paths.extend(lost_bundles_in(&config.run_dir));
    }
    paths
}

fn lost_bundles_in(directory: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(directory).into_iter().flatten();
    let is_copy = |entry: &fs::DirEntry| {
        let name = entry.file_name();
        name.as_encoded_bytes().starts_with(LOST_BUNDLE.as_bytes())
    };
    let copies = entries.flatten().filter(is_copy);
    let mut paths: Vec<_> = copies.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

/// `None` while the bundle has all that the host enforces.
pub(crate) fn notice(config: &HostConfig) -> Option<Notice> {
    let kept = Kept::installed(config).ok()?;
    if kept.is_empty() || config.source_kind != SourceKind::Bundle {
        return None;
    }
    let count = kept.count();
    let entries = if count == 1 { "entry" } else { "entries" };
    let cause = match kept.is_from_a_bundle() || kept.is_from_sshd() {
        true => {
            "an earlier bundle had and the current one lacks, so the CA's ledger has gone back in time"
        }
        false => "its LemonLDAP::NG portal had listed and the bundle lacks",
    };
    let (kind, path) = match lost_bundles(config).pop() {
        Some(path) if kept.is_from_a_bundle() => ("bundle", path),
        _ => ("krl", Kept::krl_path(config)),
    };
    let first = match kind == "krl" && UnsavedBundle::exists(config) {
        true => format!("{FREE_AND_FETCH}; then "),
        false => String::new(),
    };
    Some(Notice {
        what: format!("this host still enforces {count} revocation {entries} that {cause}"),
        remedy: format!(
            "to put that right on every host, {first}copy {} to the CA and run `sshca-cli import {kind} FILE` there",
            path.display()
        ),
    })
}

pub(crate) fn warn_if_keeping(config: &HostConfig) {
    if let Some(notice) = notice(config) {
        output::warn(&notice.to_string());
    }
}

/// `None` if the file cannot be read.
pub(crate) fn count(config: &HostConfig) -> Option<u64> {
    Kept::installed(config).ok().map(|kept| kept.count())
}

/// What the old root key signed cannot be told from what a thief of that key did.
fn warn_of_new_root(old: Fingerprint) {
    output::warn(&format!(
        "the bundle of the new root key lacks revocations, bans or locks that were signed by {old}, and this host no longer enforces them; if they were genuine, make them again at the CA"
    ));
}

fn seems_forked(held: &VerifiedBundle, offered: &VerifiedBundle) -> bool {
    let (held, offered) = (held.contents(), offered.contents());
    let heads = held.audit_head.as_ref().zip(offered.audit_head.as_ref());
    heads.is_some_and(|(held, offered)| offered.sequence <= held.sequence && offered != held)
        || !held.krl.beyond(&offered.krl).is_empty()
        // A node of release 0.1.0 beside newer ones may have dropped a lock, or lifted it.
        || held.locks.lists_unlocks() && !held.locks.dropped_by(&offered.locks, 0).is_empty()
}

fn save_lost(config: &HostConfig, installer: &Installer, held: &VerifiedBundle) {
    if lost_bundles(config).len() >= MAX_LOST_BUNDLES {
        return;
    }
    let name = format!("{LOST_BUNDLE}{}", held.contents().version);
    let save_in = |directory: &Path| {
        let copy = HostFile::public(directory.join(&name), held.file().to_vec());
        installer.install_without_reserve(&[copy])
    };
    if let Err(error) = save_in(&config.state_dir).or_else(|_| save_in(&config.run_dir)) {
        output::warn(&format!(
            "cannot keep the replaced bundle for the CA: {error}"
        ));
    }
}

/// A copy waits in the run directory for as long as the state directory has no room for it.
fn move_lost_to_disk(config: &HostConfig, installer: &Installer) {
    for path in lost_bundles_in(&config.run_dir) {
        let target = config.state_dir.join(path.file_name().unwrap_or_default());
        if target != path {
            let _ = files::read_trusted(&path, Bundle::MAX_BYTES)
                .and_then(|file| {
                    installer.install_without_reserve(&[HostFile::public(target, file)])
                })
                .and_then(|()| files::remove_if_present(&path));
        }
    }
}
