//! Deploying, revoking and cleaning up: the ledger's steps with ssh between them.

use std::{
    collections::BTreeMap,
    sync::{Mutex, PoisonError, mpsc},
    thread,
};

use sshca_deploy::{Account, DeployError, Grant, Provisioner, Server};
use sshca_formats::PublicKey;

use super::{
    messages::{Cleanup, Deployment},
    permission::parse_target,
};
use crate::{
    ca::authority::Authority,
    model::{Actor, Result, ServerPattern, TemporaryKey, TemporaryKeyStatus, TemporaryRefusal},
    store::TemporaryRow,
};

/// How many servers a clean-up visits at once.
const PARALLEL_SERVERS: usize = 8;

/// A way to the CA that is held for one step at a time, and never while ssh runs.
pub trait LedgerAccess {
    /// Runs a step that may write.
    fn step<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Authority) -> Result<T> + Send + 'static,
    ) -> Result<T>;
}

/// How servers are reached, and which may be. Its methods block while ssh runs.
#[derive(Clone, Debug)]
pub struct Provisioning {
    /// Or why there is none.
    provisioner: Result<Provisioner, String>,
    allowed: Option<Vec<ServerPattern>>,
}

impl LedgerAccess for Authority {
    fn step<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Authority) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        work(self)
    }
}

impl Provisioning {
    /// Reaches any server, as the `PROVISIONING_SSH_*` variables say. It is [`Self::off`] without them.
    pub fn from_env() -> Self {
        Self {
            provisioner: Provisioner::from_env().map_err(|cause| cause.to_string()),
            allowed: None,
        }
    }

    /// Reaches these servers and no others.
    pub fn within(provisioner: Provisioner, allowed: Vec<ServerPattern>) -> Self {
        Self {
            provisioner: Ok(provisioner),
            allowed: Some(allowed),
        }
    }

    /// Reaches no server: deploys are refused, and removals stay pending, for this reason.
    pub fn off(reason: impl Into<String>) -> Self {
        Self {
            provisioner: Err(reason.into()),
            allowed: None,
        }
    }

    /// Adds a dynamic key's line. The intent is durable first, so no line is ever unknown.
    pub fn deploy(&self, ca: &impl LedgerAccess, actor: &Actor, id: &str) -> Result<Deployment> {
        let (this, by, id) = (self.clone(), actor.clone(), id.to_owned());
        let reachable = move |key: &TemporaryKey| this.reach(key).map(drop);
        let key = ca.step(move |ca| ca.begin_deploy(&by, &id, reachable))?;
        let failure = self.add_line(&key).err();
        let (by, id, cause) = (actor.clone(), key.id.clone(), failure.clone());
        let row = ca.step(move |ca| ca.end_deploy(&by, &id, cause.as_deref()))?;
        let (status, server) = (row.key.status, key.target_server);
        if status != TemporaryKeyStatus::Active {
            self.remove(ca, actor, row)?;
            return Err(TemporaryRefusal::Ended(status.as_str()).into());
        }
        if let Some(cause) = failure {
            return Err(TemporaryRefusal::DeployFailed { server, cause }.into());
        }
        Ok(Deployment {
            key_id: key.id,
            server,
            success: true,
            deployed_at: row.key.deployed_at.unwrap_or_default(),
        })
    }

    /// Revokes a key's certificate or password, or removes its line. A removal that fails is no
    /// error: the result has `removal_pending`, and the caller must say so. A certificate reaches
    /// the KRL with [`Authority::sync`].
    pub fn revoke(&self, ca: &impl LedgerAccess, actor: &Actor, id: &str) -> Result<TemporaryKey> {
        let (by, id) = (actor.clone(), id.to_owned());
        let row = ca.step(move |ca| ca.revoke_temporary_key(&by, &id))?;
        if !row.key.removal_pending {
            return Ok(row.key);
        }
        self.remove(ca, actor, row)
    }

    /// Removes the lines of the ended keys that `actor` may see, and closes their records.
    pub fn clean_up(&self, ca: &impl LedgerAccess, actor: &Actor) -> Result<Cleanup> {
        let by = actor.clone();
        let mut servers = Vec::<Vec<TemporaryRow>>::new();
        let mut places = BTreeMap::new();
        for row in ca.step(move |ca| ca.pending_removals(&by))? {
            let place = places.entry(row.key.target_server.clone());
            let place = *place.or_insert(servers.len());
            match servers.get_mut(place) {
                Some(rows) => rows.push(row),
                None => servers.push(vec![row]),
            }
        }
        let workers = servers.len().min(PARALLEL_SERVERS);
        let queue = Mutex::new(servers.into_iter());
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let mut cleanup = Cleanup::default();
        thread::scope(|scope| {
            let (report, outcomes) = mpsc::channel();
            for _ in 0..workers {
                let report = report.clone();
                scope.spawn(move || {
                    for row in std::iter::from_fn(next).flatten() {
                        let failure = self.remove_line(&row.key).err();
                        if report.send((row, failure)).is_err() {
                            return;
                        }
                    }
                });
            }
            drop(report);
            outcomes.into_iter().try_for_each(|(row, failure)| {
                record_removal(ca, actor, row, failure).map(|key| match key.removal_pending {
                    true => cleanup.failed.push(key),
                    false => cleanup.cleaned_key_ids.push(key.id),
                })
            })
        })?;
        let by = actor.clone();
        ca.step(move |ca| ca.end_cleanup(&by, cleanup))
    }

    fn remove(
        &self,
        ca: &impl LedgerAccess,
        actor: &Actor,
        row: TemporaryRow,
    ) -> Result<TemporaryKey> {
        let failure = self.remove_line(&row.key).err();
        record_removal(ca, actor, row, failure)
    }

    fn add_line(&self, key: &TemporaryKey) -> Result<(), String> {
        self.edit(key, |provisioner, server, account, public| {
            let grant = Grant {
                key: public,
                expires_at: key.expires_at,
                allowed_ip: key.allowed_ip.as_deref(),
            };
            provisioner.deploy(server, account, &grant)
        })
    }

    fn remove_line(&self, key: &TemporaryKey) -> Result<(), String> {
        self.edit(key, Provisioner::remove)
    }

    fn edit(
        &self,
        key: &TemporaryKey,
        run: impl FnOnce(&Provisioner, &Server, &Account, &PublicKey) -> Result<(), DeployError>,
    ) -> Result<(), String> {
        let (provisioner, server, account) = self.reach(key)?;
        let public = PublicKey::from_line(key.public_key.as_deref().unwrap_or_default());
        let public = public.map_err(|cause| cause.to_string())?;
        run(provisioner, &server, &account, &public).map_err(|cause| cause.to_string())
    }

    fn reach(&self, key: &TemporaryKey) -> Result<(&Provisioner, Server, Account), String> {
        let provisioner = self.provisioner.as_ref().map_err(String::clone)?;
        let target = parse_target(&key.target_server, &key.user);
        let (server, account) = target.map_err(|cause| cause.to_string())?;
        match &self.allowed {
            Some(list) if !list.iter().any(|pattern| pattern.matches(&server)) => Err(format!(
                "{server} is not on the portal's allow-list; add it to servers under [temporary-keys]"
            )),
            _ => Ok((provisioner, server, account)),
        }
    }
}

fn record_removal(
    ca: &impl LedgerAccess,
    actor: &Actor,
    before: TemporaryRow,
    failure: Option<String>,
) -> Result<TemporaryKey> {
    let by = actor.clone();
    ca.step(move |ca| ca.end_removal(&by, &before, failure.as_deref()))
}
