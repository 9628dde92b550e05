//! The actions that a search may name, so that a mistyped one is not taken for an empty trail.

use sshca_formats::text::quoted;

use crate::{
    model::{Refusal, Result},
    store::Transaction,
};

const MAX_ACTIONS: usize = 100;

const ACTIONS: &str = "activate-token-key api-token-create api-token-revoke authorize backup \
    config-set confirm-clock confirm-recovery host-approve host-deny host-label host-remove \
    identity-link identity-unlink import import-bundle import-certificates import-krl import-llng \
    init issuer-create issuer-default issuer-delete issuer-import issuer-rename issuer-retire \
    issuer-revoke join-token-create join-token-revoke krl-prune krl-rebuild login-end move-ledger \
    next-serial otp otp-revoke otp-spend passphrase policy-apply publish recover \
    replace-token-keys request-approve request-create request-deny request-end request-expire \
    request-grant request-lapse restore revoke revoke-key revoke-user role-delete role-set \
    rotate-root-key scim-forget scim-group scim-link scim-user sign sign-in sign-in-link sign-out \
    stage-token-key temporary-cleanup temporary-deploy temporary-deploy-failed temporary-deployed \
    temporary-generate temporary-record temporary-removal-failed temporary-removed \
    temporary-revoke token token-spend uid-set unlock";

/// An action that is in the trail passes too, since another release may have written it.
pub(super) fn check(tx: &Transaction<'_>, actions: &[String]) -> Result<()> {
    if actions.len() > MAX_ACTIONS {
        return Err(Refusal::Other(format!("give at most {MAX_ACTIONS} actions")).into());
    }
    for action in actions {
        if !known().any(|known| known == action) && !tx.has_audit_action(action)? {
            let message = format!("there is no action {}; {}", quoted(action), advice(action));
            return Err(Refusal::Other(message).into());
        }
    }
    Ok(())
}

fn known() -> impl Iterator<Item = &'static str> {
    ACTIONS.split(' ')
}

fn advice(typed: &str) -> String {
    let typed: String = typed.to_lowercase().chars().take(64).collect();
    let is_near = |known: &&str| {
        (typed.len() > 2 && known.contains(&typed)) || strsim::osa_distance(known, &typed) <= 2
    };
    let near = match typed.as_str() {
        "lock" => vec!["revoke-user"],
        "ban" => vec!["revoke-key"],
        "login" | "logins" => return "`sshca-cli logins` lists the logins on hosts".to_owned(),
        _ => known().filter(is_near).collect(),
    };
    match near.is_empty() {
        true => format!("the actions are {}", ACTIONS.replace(' ', ", ")),
        false => format!("did you mean {}?", near.join(" or ")),
    }
}
