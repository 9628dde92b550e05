//! All that a provider has told us of a person: the token's claims, and what we asked it besides.

use serde_json::Value;
use sshca_client::{
    Secret,
    oidc::{self, Claims, OidcError},
};

use super::{Provider, settings::Kind};

pub(super) struct Told {
    pub(super) claims: Claims,
    /// What the ledger knows them by. With `subject-claim` it is `CLAIM:VALUE`, so that it can
    /// never be taken for somebody's `sub`. None if that claim is missing.
    pub(super) subject: Option<String>,
    /// Without the prefix. None if the provider said nothing of groups.
    pub(super) groups: Option<Vec<String>>,
    /// When they last showed the provider who they are, if a token proves that.
    pub(super) signed_in_at: Option<u64>,
    /// Why the provider could not be asked for what the token lacks.
    pub(super) outage: Option<OidcError>,
    /// Whether the ID token has expired, so that all of this comes from userinfo.
    pub(super) is_renewed: bool,
}

impl Provider {
    /// Asks for what `claims` lack, if there is an access token to ask with.
    pub(super) fn complete(
        &self,
        remote: &oidc::Provider,
        claims: Claims,
        access_token: Option<&Secret>,
    ) -> Result<Told, OidcError> {
        let mut told = self.as_told(claims);
        let is_lacking = |name: &&str| told.claims.get(name).is_none();
        let Some(token) = access_token.filter(|_| self.wanted_claims().iter().any(is_lacking))
        else {
            return Ok(told);
        };
        let asked = remote.complete(&mut told.claims, token).and_then(|()| {
            told.groups = self.named_groups(&told.claims);
            if self.settings.kind() == Kind::Entra && self.has_too_many_groups(&told) {
                told.groups = Some(remote.graph_groups(token)?);
            }
            Ok(())
        });
        match asked {
            Err(cause @ OidcError::Unavailable { .. }) => {
                tracing::warn!(provider = self.name(), %cause, "went on with the ID token alone");
                told.outage = Some(cause);
            }
            other => other?,
        }
        Ok(told)
    }

    pub(super) fn as_told(&self, claims: Claims) -> Told {
        let subject = match &self.settings.subject_claim {
            Some(claim) if claim != "sub" => {
                (self.value(&claims, claim)).map(|it| format!("{claim}:{it}"))
            }
            _ => Some(claims.subject().to_owned()),
        };
        Told {
            subject,
            groups: self.named_groups(&claims),
            signed_in_at: self.signed_in_at(&claims),
            claims,
            outage: None,
            is_renewed: false,
        }
    }

    /// Entra ID's sign that the groups did not fit into the token.
    pub(super) fn has_too_many_groups(&self, told: &Told) -> bool {
        let elsewhere = told.claims.get("_claim_names");
        let is_elsewhere =
            elsewhere.is_some_and(|it| it.get(&self.settings.groups_claim).is_some());
        told.groups.is_none() && (is_elsewhere || told.claims.flag("hasgroups") == Some(true))
    }

    /// An array, one string, or the keys of an object, as Zitadel sends roles.
    fn named_groups(&self, claims: &Claims) -> Option<Vec<String>> {
        let claim = &self.settings.groups_claim;
        Some(match claims.get(claim)? {
            Value::Object(groups) => {
                let held = groups
                    .iter()
                    .filter(|(_, it)| !matches!(it, Value::Null | Value::Bool(false)));
                held.map(|(name, _)| name.clone()).collect()
            }
            _ => claims.texts(claim).into_iter().map(str::to_owned).collect(),
        })
    }
}
