//! Handing the policy and their labels to hosts.

use std::path::Path;

use sshca_formats::HostName;
use sshca_policy::LabelStatement;

use super::Policies;
use crate::{
    model::{Actor, HostRefusal, PolicyRefusal, Published, Result},
    store::Purpose,
};

impl Policies<'_> {
    /// Like [`Authority::publish`](crate::Authority::publish), and also writes `ssh/policy`, which
    /// names users and groups. Every later `publish` to `dir` keeps that file current.
    pub fn publish(&self, actor: &Actor, dir: &Path) -> Result<Published> {
        self.0.require_administrator(actor, "publish")?;
        if self.0.ledger.read(|tx| tx.policy_state())?.is_none() {
            return Err(PolicyRefusal::NoPolicy.into());
        }
        self.0.publish_to(actor, dir, true)
    }

    /// The first half of [`Authority::sync`](crate::Authority::sync), for a server that sends a
    /// revocation on its way before it turns to the policy.
    pub fn sync_without_policy(&self) -> Result<()> {
        self.0.sync_bundle()
    }

    /// The signed document that the newest bundle names, if there is one.
    pub fn document(&self) -> Result<Option<Vec<u8>>> {
        self.0.ledger.read(|tx| tx.policy_document())
    }

    /// What a registered host's labels are now. [`Policies::sign_labels`] signs it.
    pub fn labels_of(&self, name: &HostName) -> Result<LabelStatement> {
        self.0.ledger.read(|tx| {
            let state = tx.policy_state()?.ok_or(PolicyRefusal::NoPolicy)?;
            if state.suspended {
                return Err(PolicyRefusal::Suspended.into());
            }
            let unknown = || HostRefusal::UnknownHost(name.clone());
            let host = tx.host_named(name)?.ok_or_else(unknown)?;
            let (version, refresh_hash) = tx.labels_version_and_holder(name)?;
            Ok(LabelStatement {
                as_of: tx.newest_labels_version()?.max(state.labels_floor),
                holder: LabelStatement::holder_by_hash(&refresh_hash.ok_or_else(unknown)?),
                version: version.max(state.labels_floor),
                labels: host.all_labels(),
                host: host.name,
            })
        })
    }

    /// [`Policies::labels_of`], with the root key's signature. It holds no lock meanwhile.
    pub fn sign_labels(&self, name: &HostName) -> Result<(LabelStatement, Vec<u8>)> {
        let statement = self.labels_of(name)?;
        let root = self.0.ledger.read(|tx| tx.current_key(Purpose::Root))?;
        let file = statement.sign(&*self.0.keys.signer(&root)?)?;
        Ok((statement, file))
    }
}
