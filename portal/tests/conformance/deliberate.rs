//! Where the portal answers otherwise on purpose. docs/migrate/llng-compatibility.md tells users the same.

pub(crate) struct Deliberate {
    pub(crate) reason: &'static str,
    /// Differences in the words of `compare.rs`, and the exchanges that each have all of them.
    pub(crate) cases: &'static [(&'static [&'static str], &'static str)],
}

#[rustfmt::skip]
pub(crate) const DELIBERATE: &[Deliberate] = &[
    Deliberate {
        reason: "There are no passwords: people use a provider or a link, and scripts a token.",
        cases: &[
            (&["answers 303"], "login_get_form_token"),
            (&["answers 405 this route does not take that method"], "login_post"),
        ],
    },
    Deliberate {
        reason: "The token form is on /ssh, and a form that worked leads on to a page.",
        cases: &[
            (&["answers 303"], "anon_get_pam_accept_any anon_get_pam_accept_json device_approve"),
        ],
    },
    Deliberate {
        reason: "Each page has one address, and the portal hands out no other.",
        cases: &[
            (&["answers 404 there is no such route"], "device_page_double_slash"),
        ],
    },
    Deliberate {
        reason: "A program that is not a user gets a 401 with a reason, and no login form.",
        cases: &[
            (&["answers 401 sign in, or send an API token as a bearer"],
             "anon_get_ssh_certs_accept_any anon_get_ssh_certs_accept_json anon_get_ssh_mycerts_accept_any
              anon_get_ssh_mycerts_accept_json anon_post_pam_accept_any anon_post_ssh_myrevoke_accept_any
              anon_post_ssh_revoke_accept_any anon_post_ssh_sign_accept_any mycerts_unknown_cookie"),
            (&["challenges with Bearer", "lacks result", "lacks token"],
             "anon_post_pam_accept_json anon_post_ssh_myrevoke_accept_json anon_post_ssh_revoke_accept_json
              anon_post_ssh_sign_accept_json sign_with_bearer_instead_of_cookie"),
            (&[r#"error is "sign in, or send an API token as a bearer""#],
             "anon_post_pam_accept_json anon_post_ssh_myrevoke_accept_json anon_post_ssh_revoke_accept_json"),
            (&["error is a string"], "anon_post_ssh_sign_accept_json"),
            (&[r#"error is "the token is unknown, expired or revoked""#], "sign_with_bearer_instead_of_cookie"),
            (&["answers 401 the token is unknown, expired or revoked"],
             "sign_with_bearer_instead_of_cookie_accept_any"),
        ],
    },
    Deliberate {
        reason: "A cookie does not change what a public route or a host's route means.",
        cases: &[
            (&["adds authorized", "adds groups", "adds permissions", "adds user", "lacks expires_in", "lacks login", "lacks token"],
             "authorize_with_session_cookie"),
            (&["is text/plain"], "ca_with_session_cookie ca_with_session_cookie_json"),
            (&["answers 200"], "revoked_with_nonadmin_cookie"),
        ],
    },
    Deliberate {
        reason: "Errors are JSON unless a browser is navigating.",
        cases: &[
            (&["is application/json this needs an administrator"],
             "certs_nonadmin_any certs_nonadmin_json revoke_nonadmin"),
            (&["is application/json Invalid JSON"], "sign_invalid_json_accept_any"),
        ],
    },
    Deliberate {
        reason: "The fixed words are for scripts, and `detail` explains them to people.",
        cases: &[
            (&["adds detail"],
             "myrevoke_already_revoked myrevoke_invalid_json myrevoke_missing_serial myrevoke_other_users_serial
              myrevoke_serial_rounded_through_double revoke_already_revoked revoke_invalid_json
              revoke_unknown_serial revoke_unknown_session sign_bad_key sign_certificate_as_key sign_empty_blob
              sign_invalid_json sign_label_129 sign_label_65_two_byte_chars sign_label_conflict sign_label_tab
              sign_missing_key sign_missing_label sign_one_char_comment"),
        ],
    },
    Deliberate {
        reason: "A revocation lasts, whatever its owner signs next.",
        cases: &[
            (&["adds reason", "authorized is false", "lacks gecos", "lacks groups", "lacks mail", "lacks permissions", "lacks ssh_cert_label", "lacks ssh_cert_serial"],
             "authorize_admin_revoked_fingerprint_after_that_sign"),
        ],
    },
    Deliberate {
        reason: "Every session reads the one ledger.",
        cases: &[
            (&["revoked_at is a number", "revoked_by is a string", "revoke_reason is a string"],
             "certs_after_sign_from_older_session"),
            (&[r#"status is "revoked""#],
             "certs_after_sign_from_older_session mycerts_open_session_after_admin_revoke"),
        ],
    },
    Deliberate {
        reason: "Padding does not make it the fingerprint of another key.",
        cases: &[
            (&["adds groups", "adds permissions", "adds ssh_cert_label", "adds ssh_cert_serial", "authorized is true", "lacks reason"],
             "authorize_padded_fingerprint"),
        ],
    },
    Deliberate {
        reason: "Hosts are told groups only; accounts come from their own name service.",
        cases: &[
            (&["lacks gecos", "lacks mail"],
             "authorize_bastion_group_voucher authorize_empty_fingerprint authorize_ok authorize_ok_fingerprint
              authorize_old_token_after_heartbeat authorize_revoked_key_after_resign authorize_sudo_allowed
              authorize_sudo_not_allowed authorize_with_heartbeat_token authorize_with_refresh_grant_token
              userinfo_ok verify_ok verify_ok_fingerprint"),
        ],
    },
    Deliberate {
        reason: "Each host decides for itself whether to cache a yes.",
        cases: &[
            (&["lacks offline"],
             "authorize_bastion_group_voucher authorize_empty_fingerprint authorize_ok authorize_ok_fingerprint
              authorize_old_token_after_heartbeat authorize_revoked_key_after_resign authorize_sudo_allowed
              authorize_with_heartbeat_token authorize_with_refresh_grant_token"),
        ],
    },
    Deliberate {
        reason: "The portal has no bastion routes to take a voucher.",
        cases: &[
            (&["lacks bastion_voucher", "lacks bastion_voucher_expires_in"],
             "authorize_bastion_group_voucher authorize_with_refresh_grant_token"),
        ],
    },
    Deliberate {
        reason: "There is no login form, and so no nonce for one.",
        cases: &[
            (&["lacks token"], "authorize_unknown_user userinfo_unknown"),
        ],
    },
    Deliberate {
        reason: "Certificates of the same second are listed newest first too.",
        cases: &[
            (&["lists sign_content_type_text_plain", "omits sign_validity_zero"], "certs_paged"),
        ],
    },
    Deliberate {
        reason: "Security keys, and key files as they are, can be signed.",
        cases: &[
            (&["lists sign_fido_key", "lists sign_trailing_newline"],
             "certs_all mycerts_after_revocations mycerts_three"),
            (&["answers 200"], "sign_fido_key sign_trailing_newline"),
        ],
    },
    Deliberate {
        reason: "A weak key and a validity that is no number are refused.",
        cases: &[
            (&["omits sign_rsa_1024", "omits sign_validity_text"], "certs_all mycerts_with_utf8_label"),
            (&["answers 400 this RSA key has 1024 bits and at least 2048 are needed; make a new key with `ssh-keygen -t ed25519`"],
             "sign_rsa_1024"),
            (&["answers 400 Invalid validity_days"], "sign_validity_text"),
        ],
    },
    Deliberate {
        reason: "Whatever is not a key gets the same words.",
        cases: &[
            (&[r#"error is "Invalid SSH public key format""#], "sign_empty_blob"),
        ],
    },
    Deliberate {
        reason: "What the caller can correct is a 400.",
        cases: &[
            (&["answers 400 Invalid JSON"], "authorize_json_array sign_json_array"),
            (&["answers 400 Invalid duration: invalid digit found in string"], "pam_token_negative"),
            (&["answers 400 Invalid SSH public key format"], "sign_garbage_blob"),
            (&["answers 400 Invalid validity_days"], "sign_validity_negative sign_validity_non_whole_minutes"),
        ],
    },
    Deliberate {
        reason: "Counts and durations are always numbers.",
        cases: &[
            (&["total is a number"], "certs_limit_clamped_no_match"),
            (&["expires_in is a number"],
             "pam_token_clamped pam_token_default pam_token_form_duration pam_token_json_duration"),
        ],
    },
    Deliberate {
        reason: "Lists give each certificate an ID, and say which key and role it is for, and what superseded it.",
        cases: &[
            (&["adds fingerprint", "adds label", "adds superseded_by"],
             "certs_after_admin_revoke certs_after_sign_from_older_session certs_all certs_filter_key_id
              certs_filter_serial certs_filter_status certs_filter_user"),
            (&["adds id", "adds role"],
             "certs_after_admin_revoke certs_after_sign_from_older_session certs_all certs_filter_key_id
              certs_filter_serial certs_filter_status certs_filter_user mycerts_after_revocations
              mycerts_new_session_after_admin_revoke mycerts_open_session_after_admin_revoke mycerts_three
              mycerts_with_utf8_label"),
        ],
    },
    Deliberate {
        reason: "Signing reports the role, what was superseded and what was clamped or ignored.",
        cases: &[
            (&["adds notices", "adds role", "adds superseded"],
             "sign_content_type_text_plain sign_ecdsa sign_label_128 sign_label_from_comment_default_validity
              sign_label_number sign_label_utf8 sign_ok sign_other_key_from_session_opened_before_admin_revoke
              sign_other_user_same_label sign_resign_supersedes sign_revoked_key_again
              sign_validity_clamped_principals_ignored sign_validity_half_day sign_validity_minutes_ignored
              sign_validity_string sign_validity_zero"),
        ],
    },
    Deliberate {
        reason: "The same route issues signed tokens, so the answer says what was issued.",
        cases: &[
            (&["adds account", "adds kind", "adds notices", "adds serial"],
             "pam_token_clamped pam_token_default pam_token_form_duration pam_token_json_duration"),
        ],
    },
    Deliberate {
        reason: "Revoking can also ban the key and lock the user.",
        cases: &[
            (&["adds banned_key", "adds left_valid", "adds locked_user"], "revoke_ok"),
        ],
    },
    Deliberate {
        reason: "A serial is enough to name a certificate.",
        cases: &[
            (&["answers 200"], "revoke_missing_session_id"),
        ],
    },
    Deliberate {
        reason: "portal.toml sets it, so that the replay does not race the clock.",
        cases: &[
            (&["interval is 300"], "device_ok"),
        ],
    },
    Deliberate {
        reason: "Clients are public: trust comes from the approval, and secrets are ignored.",
        cases: &[
            (&["answers 200"], "device_no_secret device_wrong_secret"),
            (&[r#"error is "slow_down""#], "token_wrong_secret"),
        ],
    },
    Deliberate {
        reason: "Hosts enrol by the device grant alone, so there is no other client or token.",
        cases: &[
            (&["answers 401 Invalid or expired token"], "authorize_not_device_grant"),
            (&[r#"error is "invalid_client""#], "device_grant_not_allowed"),
            (&["answers 400 invalid_client"], "token_client_credentials"),
            (&["answers 401 Invalid or expired server token"], "userinfo_not_device_grant verify_not_device_grant"),
        ],
    },
    Deliberate {
        reason: "Only an administrator approves a host, so this one never gets a token.",
        cases: &[
            (&["answers 401 Invalid or expired token"], "authorize_unmapped_client"),
            (&["answers 400 authorization_pending"], "token_ok_approved_by_nonadmin"),
        ],
    },
    Deliberate {
        reason: "The portal is no OpenID provider.",
        cases: &[
            (&["lacks id_token"], "token_ok_no_pam_scope"),
        ],
    },
    Deliberate {
        reason: "A host is told what it was approved as.",
        cases: &[
            (&["adds hostname", "adds server_group"],
             "refresh_grant_user_owned token_ok_client_secret_jwt token_ok_no_pam_scope token_ok_user_owned
              token_ok_without_offline_access"),
            (&["adds scope"], "refresh_grant_user_owned"),
        ],
    },
    Deliberate {
        reason: "Refreshing works for every host, and leaves the refresh token working.",
        cases: &[
            (&["answers 200"], "heartbeat_after_refresh_grant refresh_grant_organization"),
        ],
    },
    Deliberate {
        reason: "Every route for hosts checks the scope.",
        cases: &[
            (&["answers 403 Invalid token scope"],
             "userinfo_no_pam_scope verify_no_pam_scope verify_ok_without_pam_scope"),
        ],
    },
];
