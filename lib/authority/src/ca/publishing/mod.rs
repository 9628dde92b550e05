//! Deriving the KRL and the bundle from the ledger.

pub(crate) mod client_trust;
pub(crate) mod pruning;
pub(crate) mod serving;

mod compaction;
mod derived_files;
mod policy_document;
mod replacing;
mod uids;

use std::{mem, path::Path};

use sshca_formats::{Bundle, Fingerprint, Krl, SignError, SignedBundle};
use sshca_system::files::{self, FileError};

use self::derived_files::{outdated, replace};
use super::{
    audit::Event,
    authority::Authority,
    clock::{self, steady_time},
    issuers::standing::{has_unlisted_trust, list_trusted_issuers},
    lists::current_lists,
    recovery::Recovery,
    revocation::locks::locks_to_list,
    token_keys::token_keys,
};
use crate::{
    model::{Actor, Error, Published, Result},
    store::{Derived, Lists, Purpose, Transaction},
};

/// How many superseded serials may wait for a bundle. Every command reads them all.
pub(crate) const MAX_GATHERED: u64 = 100;

impl Authority {
    /// Like [`Authority::sync`], except that renewals are batched: a new bundle is signed once over
    /// 100 superseded serials are pending. They are in `revoked_keys` at once.
    pub fn catch_up(&self) -> Result<()> {
        Recovery::of(self).check_directory()?;
        match self.needs_bundle()? {
            true => self.sync(),
            false => self.write_own_files(),
        }
    }

    /// The same after signing, which does not stop to read a bundle file that is there.
    pub fn catch_up_after_signing(&self) -> Result<()> {
        match self.needs_bundle()? {
            true => self.sync(),
            false if self.dir.bundle().exists() => self.write_sshd_files(),
            false => self.write_own_files(),
        }
    }

    /// Brings the KRL, the bundle and the directory's files up to date with the ledger, repairing
    /// whatever an interrupted command left behind. When all is current it writes nothing.
    ///
    /// Without the root key, `revoked_keys` and `ca.pub` are still brought up to date, and the
    /// error is [`Error::BundleUnsigned`]. The next call that has the key signs the bundle.
    pub fn sync(&self) -> Result<()> {
        self.sync_bundle()?;
        self.sync_policy()
    }

    fn sync_policy(&self) -> Result<()> {
        if self.ledger.read(|tx| tx.pending_policy_changes())? == 0 {
            return Ok(());
        }
        self.refresh_policy()?;
        self.write_own_files()
    }

    pub(crate) fn sync_bundle(&self) -> Result<()> {
        Recovery::of(self).check_directory()?;
        let signed = self.if_unlisted(|tx| self.next_version(tx, tx.lists()?));
        match signed {
            Ok(()) => {}
            // Before the first bundle there are no files to keep up to date.
            Err(Error::BundleUnsigned(_)) if self.ledger.read(|tx| tx.version())? > 0 => {
                self.if_unlisted(|tx| self.store_unsigned(tx))?
            }
            Err(_) => return signed,
        }
        self.write_own_files()?;
        signed
    }

    fn needs_bundle(&self) -> Result<bool> {
        self.ledger.read(|tx| {
            let state = serving::state(tx, self.now())?;
            Ok(state.version == 0
                || state.pressing_changes > 0
                || state.is_behind && tx.has_more_unlisted_serials_than(MAX_GATHERED)?)
        })
    }

    fn if_unlisted(&self, work: impl FnOnce(&Transaction<'_>) -> Result<()>) -> Result<()> {
        let is_behind = |tx: &Transaction<'_>| {
            Ok(tx.is_bundle_outdated()? || has_unlisted_trust(tx, self.now())?)
        };
        if !self.ledger.read(is_behind)? {
            return Ok(());
        }
        self.write(|tx| match is_behind(tx)? {
            true => work(tx),
            false => Ok(()),
        })
    }

    /// Stores the parts of the next version that need no signature. The changes stay unlisted.
    fn store_unsigned(&self, tx: &Transaction<'_>) -> Result<()> {
        let mut bundle = self.draft(tx, &mut tx.lists()?, &tx.pruned()?.serials)?;
        let stored = tx.derived()?;
        let now = bundle.krl.generated_at;
        // A later date alone is no reason to write.
        bundle.krl.generated_at = Krl::parse(&stored.krl)
            .map_err(Error::damaged)?
            .generated_at;
        if bundle.krl.to_bytes() == stored.krl
            && bundle.trusted_keys_file().as_bytes() == stored.trusted_keys
        {
            return Ok(());
        }
        bundle.krl.generated_at = now;
        tx.store_unsigned(&bundle)
    }

    /// Signs a fresh bundle, and writes `ssh/bundle`, `ssh/ca` and `ssh/revoked` under `dir` for
    /// hosts to fetch. If `ssh/policy` is there, it is brought up to date too.
    pub fn publish(&self, actor: &Actor, dir: &Path) -> Result<Published> {
        self.publish_to(actor, dir, dir.join("ssh/policy").exists())
    }

    pub(crate) fn publish_to(
        &self,
        actor: &Actor,
        dir: &Path,
        with_policy: bool,
    ) -> Result<Published> {
        self.require_administrator(actor, "publish")?;
        let ssh = dir.join("ssh");
        files::create_dir(&ssh, 0o755)?;
        self.check_not_foreign(&ssh.join("bundle"))?;
        let directory = std::path::absolute(dir)
            .map_err(|error| FileError::io(dir, error))?
            .to_string_lossy()
            .into_owned();
        let lock = self.dir.lock()?;
        let (derived, version, policy) = self.write(|tx| {
            self.prepare_to_replace(tx, &ssh.join("bundle"))?;
            // After any recovery, which may find that the ledger's policy is not the newest.
            self.sign_changed_policy(tx)?;
            self.next_version(tx, tx.lists()?)?;
            let policy = with_policy.then(|| tx.policy_document()).transpose()?;
            Ok((tx.derived()?, tx.version()?, policy.flatten()))
        })?;
        // It comes first, so that a host finds the policy that the bundle names. A failure must
        // not keep the revocations back.
        let policy = policy.map(|file| replace(&ssh, &outdated(vec![(ssh.join("policy"), file)])));
        replace(
            &ssh,
            &outdated(vec![
                (ssh.join("revoked"), derived.krl),
                (ssh.join("ca"), derived.trusted_keys),
                (ssh.join("bundle"), derived.bundle),
            ]),
        )?;
        let published = self.change(actor, Event::new("publish"), |tx, at, event| {
            event.detail = format!("version {version} to {directory}");
            let published = Published {
                directory,
                version,
                at,
            };
            if let Some(Ok(())) = policy {
                event.detail.push_str(", with the policy");
                tx.note_policy_published()?;
            }
            tx.set_published(&published)?;
            tx.note_token_key_published(version, at)?;
            Ok(published)
        })?;
        drop(lock);
        self.sync()?;
        policy.transpose().map(|_| published)
    }

    /// The root key's fingerprint, which hosts are enrolled with.
    pub fn pin(&self) -> Result<Fingerprint> {
        Ok(self
            .ledger
            .read(|tx| tx.current_key(Purpose::Root))?
            .public_key
            .fingerprint())
    }

    /// The last [`Authority::publish`], if there was one.
    pub fn published(&self) -> Result<Option<Published>> {
        self.ledger.read(|tx| tx.published())
    }

    /// Makes the KRL again from every record, rather than from the previous list and its changes.
    pub fn rebuild_krl(&self, actor: &Actor) -> Result<()> {
        self.change(actor, Event::new("krl-rebuild"), |tx, _, event| {
            tx.mark_all_unlisted()?;
            self.next_version(tx, Lists::default())?;
            event.detail = format!("version {}", tx.version()?);
            Ok(())
        })?;
        self.sync()
    }

    /// What `revoked_keys` holds after [`Authority::catch_up`].
    pub fn krl(&self) -> Result<Krl> {
        Krl::parse(&self.ledger.read(gathered_krl)?).map_err(Error::damaged)
    }

    /// Another CA's hosts would stop learning of revocations, or trust the wrong issuers.
    fn check_not_foreign(&self, bundle: &Path) -> Result<()> {
        let file = files::read(bundle, Bundle::MAX_BYTES).unwrap_or_default();
        // A missing or damaged bundle serves nobody, and publishing mends it.
        let Ok(found) = SignedBundle::parse(&file) else {
            return Ok(());
        };
        let roots = self.ledger.read(|tx| tx.keys_for(Purpose::Root))?;
        let signer = found.claimed_signer();
        if roots
            .iter()
            .any(|row| row.public_key.fingerprint() == signer)
        {
            return Ok(());
        }
        if found.verify_roots(&self.pin()?).is_ok() {
            return Err(Error::LaterRoot(bundle.to_owned()));
        }
        Err(Error::ForeignBundle(bundle.to_owned()))
    }

    /// Adds the unlisted changes to `lists`, and stores the result as the next signed version.
    pub(crate) fn next_version(&self, tx: &Transaction<'_>, mut lists: Lists) -> Result<()> {
        let unsigned = |cause| Error::BundleUnsigned(Box::new(cause));
        let root = self
            .keys
            .signer(&tx.current_key(Purpose::Root)?)
            .map_err(unsigned)?;
        let pruned = tx.pruned()?;
        let bundle = self.draft(tx, &mut lists, &pruned.serials)?;
        let signed = bundle
            .sign_with_policy(
                &pruned.ranges,
                policy_document::reference(tx)?.as_ref(),
                &tx.ended_logins(bundle.generated_at)?,
                &*root,
            )
            .map_err(|cause| unsigned(cause.into()))?;
        // What hosts would refuse must not become the current version.
        SignedBundle::parse(&signed)
            .and_then(|file| file.verify(&root.public_key().fingerprint()))
            .map_err(SignError::new)?;
        let derived = Derived {
            trusted_keys: bundle.trusted_keys_file().into_bytes(),
            krl: bundle.krl.to_bytes(),
            // A restored CA may lack revocations, and keeps offering the bundle of its backup.
            bundle: match tx.awaited_merge()? {
                Some(_) => tx.stored_bundle()?.unwrap_or(signed),
                None => signed,
            },
        };
        let trusted_time = clock::next_trusted_time(tx.trusted_time()?, bundle.generated_at);
        tx.store_version(
            bundle.version,
            bundle.generated_at,
            trusted_time,
            &lists,
            &derived,
        )
    }

    /// Adds the unlisted changes to `lists`, and makes the next bundle of them. It needs no key.
    fn draft(&self, tx: &Transaction<'_>, lists: &mut Lists, pruned: &Krl) -> Result<Bundle> {
        let issuers = tx.keys_for(Purpose::Issuer)?;
        *lists = current_lists(tx, mem::take(lists))?;
        let (version, generated_at) = (tx.version()?.saturating_add(1), self.now());
        // Where the clock has jumped, cover the fewest serials and list the fewest token keys.
        let steady = steady_time(tx, generated_at)?;
        let (passed, latest) = (steady.min(generated_at), steady.max(generated_at));
        let mut krl = compaction::compacted(tx, &lists.refused, &issuers, passed)?;
        (krl.version, krl.generated_at) = (version, generated_at);
        Ok(Bundle {
            version,
            generated_at,
            issuers: list_trusted_issuers(tx, version, generated_at)?,
            handovers: tx.handovers()?,
            token_keys: token_keys(tx, latest)?
                .into_iter()
                .map(|row| row.public_key)
                .collect(),
            krl,
            revoked: lists.revoked.beyond(pruned),
            locks: locks_to_list(tx)?,
            audit_head: Some(self.audit_head_to_sign(tx)?),
        })
    }
}

/// The current bundle's KRL, with the superseded serials that wait for the next one added.
pub(crate) fn gathered_krl(tx: &Transaction<'_>) -> Result<Vec<u8>> {
    let mut file = tx.krl()?;
    if tx.has_more_unlisted_serials_than(0)? {
        let mut gathered = Krl::default();
        for issuer in tx.keys_for(Purpose::Issuer)? {
            gathered.revoke_serials(&issuer.public_key, &tx.unlisted_superseded(&issuer)?);
        }
        gathered.append_to(&mut file);
    }
    Ok(file)
}
