//! Signing, listing, revoking and tokens. `R` is the authority's own type for the answer.

use percent_encoding::utf8_percent_encode;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::Value;
use sshca_formats::CertificateKind;

use super::{
    ListPage, ListQuery, PortalClient, PortalError, RevokeOrder, SignBatch, SignOrder, SignResult,
    SignResults, Signed, SignedToken, TokenOrder, UnlockOrder,
};
use crate::request::FORM_ESCAPED;

/// Well within the portal's default limit on a body.
const BATCH_BYTES: usize = 64 << 10;

/// A certificate, or why there is none.
type Attempt<R> = Result<Signed<R>, String>;

impl PortalClient {
    /// One result for each order. Each certificate is for the key that was sent, and its signature
    /// holds. An error means that none came back.
    pub fn sign<R: DeserializeOwned>(
        &self,
        orders: &[SignOrder],
    ) -> Result<Vec<Attempt<R>>, PortalError> {
        let (mut results, mut rest) = (Vec::new(), orders);
        while let Some((batch, later)) = rest.split_at_checked(batch_length(rest)) {
            match self.sign_batch(batch) {
                Ok(more) => results.extend(more),
                Err(error) if results.is_empty() => return Err(error),
                // Those already signed have superseded others, and must reach the caller.
                Err(error) => {
                    results.extend(rest.iter().map(|_| Err(error.to_string())));
                    break;
                }
            }
            rest = later;
        }
        Ok(results)
    }

    /// Every record that the query matches, however many pages that takes.
    pub fn list<R: DeserializeOwned>(&self, query: &ListQuery) -> Result<Vec<R>, PortalError> {
        let (mut query, wanted) = (query.clone(), query.limit);
        let mut records: Vec<Value> = Vec::new();
        loop {
            let page: ListPage<Value> = self.get(&list_path(&query))?;
            let is_empty = page.certificates.is_empty();
            // Signing between two pages pushes the end of one onto the next.
            let mut found = page.certificates.iter();
            let repeated = found.position(|record| Some(record) == records.last());
            let repeated = repeated.map_or(0, |last| last + 1);
            records.extend(page.certificates.into_iter().skip(repeated));
            query.limit = wanted.map(|limit| limit.saturating_sub(records.len() as u64));
            match page.next_offset.filter(|_| query.limit != Some(0)) {
                Some(next) if next > query.offset && !is_empty => query.offset = next,
                Some(_) => return Err(PortalError::WrongAnswer("its pages do not advance")),
                None => break,
            }
        }
        serde_json::from_value(Value::Array(records))
            .map_err(|_| PortalError::WrongAnswer("a record is malformed"))
    }

    /// The portal serves the revocation before it answers.
    pub fn revoke<R: DeserializeOwned>(&self, order: &RevokeOrder) -> Result<R, PortalError> {
        self.post("/api/v1/revoke", order)
    }

    pub fn unlock(&self, order: &UnlockOrder) -> Result<(), PortalError> {
        self.post::<IgnoredAny>("/api/v1/unlock", order).map(drop)
    }

    pub fn token(&self, order: &TokenOrder) -> Result<SignedToken, PortalError> {
        self.post("/api/v1/token", order)
    }

    fn sign_batch<R: DeserializeOwned>(
        &self,
        orders: &[SignOrder],
    ) -> Result<Vec<Attempt<R>>, PortalError> {
        let requests = orders.to_vec();
        let SignResults { results } = self.post("/api/v1/sign", &SignBatch { requests })?;
        if results.len() != orders.len() {
            return Err(PortalError::WrongAnswer("it has not one result a key"));
        }
        let judge = |(order, result)| match result {
            SignResult::Signed(signed) => checked(order, *signed).map_err(|e| e.to_string()),
            SignResult::Refused(reason) => Err(reason),
        };
        Ok(orders.iter().zip(results).map(judge).collect())
    }
}

pub(super) fn checked<R>(order: &SignOrder, signed: Signed<R>) -> Result<Signed<R>, PortalError> {
    let certificate = &signed.certificate;
    let problem = if *certificate.key() != order.public_key {
        "the certificate is for another key"
    } else if certificate.terms().kind != order.kind.unwrap_or(CertificateKind::User) {
        "the certificate is of another type"
    } else if certificate.verify_signature().is_err() {
        "the certificate's signature does not hold"
    } else {
        return Ok(signed);
    };
    Err(PortalError::WrongAnswer(problem))
}

/// At least one.
fn batch_length(orders: &[SignOrder]) -> usize {
    let mut bytes = 0;
    let fits = |order: &&SignOrder| {
        bytes += serde_json::to_vec(order).map_or(0, |json| json.len());
        bytes <= BATCH_BYTES
    };
    orders
        .iter()
        .take(SignBatch::MAX)
        .take_while(fits)
        .count()
        .max(1)
}

fn list_path(query: &ListQuery) -> String {
    let optional = [
        ("user", query.user.clone()),
        ("status", query.status.clone()),
        ("serial", query.serial.map(|serial| serial.to_string())),
        ("key_id", query.key_id.clone()),
        ("limit", query.limit.map(|limit| limit.to_string())),
    ];
    let (all, offset) = (query.all, query.offset);
    let mut path = format!("/api/v1/certificates?all={all}&offset={offset}");
    for (name, value) in optional {
        let escaped = |value| format!("&{name}={}", utf8_percent_encode(value, FORM_ESCAPED));
        path.extend(value.as_deref().map(escaped));
    }
    path
}
