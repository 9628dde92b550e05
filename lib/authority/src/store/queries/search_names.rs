//! Finding the few users whom a part of a name or key ID can mean, without reading their records.

use super::search::Conditions;
use crate::{
    model::{CertificateFilter, CertificateRecord, Result},
    store::{
        engine::Transaction,
        value::{Insert, values},
    },
};

/// With more, reading from the newest record back soon fills a page.
const MAX_USERS: usize = 32;

impl Transaction<'_> {
    /// Whoever adds a record or changes its owner calls this.
    pub(super) fn note_search_names(&self, record: &CertificateRecord) -> Result<()> {
        self.insert(
            &Insert {
                table: "search_names",
                columns: "key_id_stem, lower_user, user_name",
                ending: "ON CONFLICT DO NOTHING",
            },
            values![
                stem(&record.key_id),
                record.user.to_ascii_lowercase(),
                &record.user
            ],
        )?;
        Ok(())
    }

    /// Every user who may have a matching record. `None` if they are many, or no part is asked for.
    pub(super) fn users_to_search(
        &self,
        filter: &CertificateFilter,
    ) -> Result<Option<Vec<String>>> {
        let user = filter.user_contains.as_deref().map(str::to_ascii_lowercase);
        let key_id = filter.key_id.as_deref().map(stem);
        let mut conditions = Conditions::default();
        conditions.and("INSTR(lower_user, ?) > 0", user);
        conditions.and("INSTR(key_id_stem, ?) > 0", key_id);
        if conditions.parameters.is_empty() {
            return Ok(None);
        }
        let sql = format!(
            "SELECT DISTINCT user_name FROM search_names {} LIMIT {}",
            conditions.filter(),
            MAX_USERS + 1
        );
        let users = self.column(&sql, &conditions.parameters)?;
        Ok((users.len() <= MAX_USERS).then_some(users))
    }
}

/// Most key IDs end in a serial, without which a user's are all alike. If one text contains
/// another, its stem contains the other's stem.
fn stem(text: &str) -> String {
    text.trim_end_matches(|c: char| c.is_ascii_digit())
        .to_ascii_lowercase()
}
