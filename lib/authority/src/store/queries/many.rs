//! Revoking any number of certificates with few statements, since each one is an exchange with
//! PostgreSQL and the revocation waits for them all.

use super::revocations::Order;
use crate::{
    model::Result,
    store::{
        engine::Transaction,
        value::{Value, ordered, values},
    },
};

const LONGEST_LIST: usize = 512;

/// A certificate that is in date and not revoked.
pub(crate) struct SerialHolder {
    pub(crate) id: u64,
    pub(crate) serial: u64,
    pub(crate) issuer_id: String,
}

impl Transaction<'_> {
    pub(crate) fn holders_of_serials(
        &self,
        serials: &[u64],
        now: u64,
    ) -> Result<Vec<SerialHolder>> {
        let mut holders = Vec::new();
        in_lists(&[ordered(now)], serials, |serials, parameters| {
            let sql = format!(
                "SELECT id, serial, issuer_id FROM certificates WHERE serial IN ({serials}) AND revoked_at IS NULL AND valid_until > ?1"
            );
            holders.extend(self.rows(&sql, parameters, |row| {
                Ok(SerialHolder {
                    id: row.next()?,
                    serial: row.next()?,
                    issuer_id: row.next()?,
                })
            })?);
            Ok(())
        })?;
        Ok(holders)
    }

    /// Has the next bundle list the serials of these rows. Unless that ends their logins, the
    /// caller must also call [`Self::mark_superseded_unlisted`].
    pub(crate) fn list_serials_of(&self, ids: &[u64], ends_logins: bool) -> Result<()> {
        self.set_listed_by_serial(ids, true)?;
        self.execute_for(values![ends_logins], ids, |ids| {
            format!(
                "INSERT INTO unlisted_serials (issuer_id, serial, ends_logins)
                 SELECT issuer_id, serial, ?1 FROM certificates WHERE id IN ({ids})"
            )
        })?;
        if ends_logins && !ids.is_empty() {
            self.mark_bundle_outdated()?;
        }
        Ok(())
    }

    pub(crate) fn set_listed_by_serial(&self, ids: &[u64], by_serial: bool) -> Result<()> {
        self.execute_for(values![by_serial], ids, |ids| {
            format!(
                "UPDATE certificates SET listed_by_serial = ?1 WHERE id IN ({ids}) AND listed_by_serial <> ?1"
            )
        })
    }

    /// Records who ended the certificates' logins, and leaves their status alone.
    pub(crate) fn note_order(&self, ids: &[u64], order: &Order<'_>) -> Result<()> {
        self.execute_for(values![order.at, order.by, order.reason], ids, |ids| {
            format!(
                "UPDATE certificates SET revoked_at = ?1, revoked_by = ?2, revoke_reason = ?3 WHERE id IN ({ids})"
            )
        })
    }

    /// Also ends the temporary keys that are these certificates.
    pub(crate) fn mark_revoked(&self, ids: &[u64], order: &Order<'_>) -> Result<()> {
        self.execute_for(values![order.at, order.by, order.reason], ids, |ids| {
            format!(
                "UPDATE certificates SET state = 'revoked', revoked_at = ?1, revoked_by = ?2, revoke_reason = ?3 WHERE id IN ({ids})"
            )
        })?;
        self.execute_for(values![order.at], ids, |ids| {
            format!(
                "UPDATE temporary_keys SET revoked_at = ?1 WHERE external_address IS NULL AND revoked_at IS NULL AND expires_at > ?1
                 AND id IN (SELECT made.id FROM certificates signed JOIN temporary_keys made
                     ON made.fingerprint = signed.fingerprint AND made.serial = signed.serial WHERE signed.id IN ({ids}))"
            )
        })
    }

    pub(in crate::store) fn execute_for<T: Copy + Into<Value>>(
        &self,
        first: &[Value],
        ids: &[T],
        sql: fn(&str) -> String,
    ) -> Result<()> {
        in_lists(first, ids, |ids, parameters| {
            self.execute(&sql(ids), parameters).map(drop)
        })
    }
}

/// Calls `run` for each part of `numbers`, with its placeholders, and with `first` and then the
/// part as parameters.
fn in_lists<T: Copy + Into<Value>>(
    first: &[Value],
    numbers: &[T],
    mut run: impl FnMut(&str, &[Value]) -> Result<()>,
) -> Result<()> {
    for part in numbers.chunks(LONGEST_LIST) {
        // Repeating numbers fills a list to one of a few lengths, so that few statements are prepared.
        let mut lengths = [1, 8, 64].into_iter();
        let length = lengths.find(|length| *length >= part.len());
        let filled = part.iter().cycle().take(length.unwrap_or(LONGEST_LIST));
        let mut parameters = first.to_vec();
        parameters.extend(filled.map(|number| (*number).into()));
        let places = (first.len() + 1..=parameters.len()).map(|place| format!("?{place}"));
        run(&places.collect::<Vec<_>>().join(", "), &parameters)?;
    }
    Ok(())
}
