//! Whether the portal's rules bind any host.

use std::path::Path;

use super::rules::AccessRules;
use crate::{
    ca::authority::Authority,
    model::{HostFilter, Result},
    store::{Database, FORMAT},
};

impl AccessRules {
    /// How many hosts of the CA in `dir` have said that they ask the portal about each login, and
    /// leave the answer to these rules. It migrates nothing, and an earlier ledger knows of none.
    pub fn count_bound_hosts(dir: &Path, database: Option<&Database>) -> Result<usize> {
        Authority::unmigrated(dir, database)?.ledger.read(|tx| {
            if tx.format()? < FORMAT {
                return Ok(0);
            }
            let hosts = tx.hosts(&HostFilter::default())?.into_iter();
            Ok(hosts
                .filter(|it| it.authorizes && !it.enforces_policy())
                .count())
        })
    }
}
