//! Who may do what. It is written from the manual, and never from the routes' own marks.

/// For anonymous, alice (who owns what the request names), bob, a host and an administrator.
type Statuses = [u16; 5];

pub(super) struct Row {
    pub(super) route: &'static str,
    /// A query, a form or JSON. `world.rs` makes a real thing for each `<name>`.
    /// What stands before a `|` is the path's variable part.
    pub(super) input: &'static str,
    pub(super) statuses: Statuses,
    /// Whether a call that is allowed must change the ledger.
    pub(super) writes: bool,
}

const ANYBODY: Statuses = [200; 5];
const USERS: Statuses = [401, 200, 200, 401, 200];
const OWNER: Statuses = [401, 200, 404, 401, 404];
const HOSTS: Statuses = [401, 401, 401, 200, 401];
const ADMINS: Statuses = [401, 403, 403, 401, 200];
const OWNER_PAGE: Statuses = [302, 200, 404, 401, 404];
const ADMIN_PAGE: Statuses = [302, 403, 403, 401, 200];
const ADMIN_FORM: Statuses = [401, 403, 403, 401, 303];
const BAO_USERS: Statuses = [403, 200, 200, 403, 200];
const BAO_MEMBER: Statuses = [403, 200, 403, 403, 200];
const BAO_ADMINS: Statuses = [403, 403, 403, 403, 200];
const BAO_DONE: Statuses = [403, 403, 403, 403, 204];

#[rustfmt::skip]
pub(super) const TABLE: &[Row] = &[
    row("GET /healthz", "", ANYBODY),
    row("GET /metrics", "", ANYBODY),
    row("GET /openapi.json", "", ANYBODY),
    row("GET /ssh/bundle", "", ANYBODY),
    row("GET /ssh/ca", "", ANYBODY),
    row("GET /ssh/revoked", "", ANYBODY),

    row("GET /ssh/whoami", "", USERS),
    row("GET /ssh/mycerts", "", USERS),
    change("POST /ssh/sign", r#"{"public_key": "<key>", "label": "<fresh>"}"#, USERS),
    change("POST /ssh/myrevoke", r#"{"serial": "<serial>"}"#, OWNER),
    row("GET /ssh/certs", "?serial=<serial>", ADMINS),
    change("POST /ssh/revoke", r#"{"serial": "<serial>"}"#, ADMINS),
    change("POST /ssh/lock", r#"{"user": "<fresh>"}"#, ADMINS),
    change("POST /ssh/unlock", r#"{"user": "<locked>"}"#, ADMINS),

    row("GET /api/v1/info", "", ANYBODY),
    row("GET /api/v1/certificates", "", USERS),
    row("GET /api/v1/certificates", "?user=alice&serial=<serial>", [401, 200, 403, 401, 200]),
    row("GET /api/v1/certificates", "?all=true", ADMINS),
    change("POST /api/v1/sign", r#"{"requests": [{"public_key": "<key>", "label": "<fresh>"}]}"#, USERS),
    change("POST /api/v1/revoke", r#"{"serial": "<serial>"}"#, OWNER),
    change("POST /api/v1/revoke", r#"{"user": "alice", "serial": "<serial>"}"#, [401, 200, 403, 401, 200]),
    change("POST /api/v1/revoke", r#"{"key": "<lost key>"}"#, ADMINS),
    change("POST /api/v1/revoke", r#"{"user": "<fresh>", "all": true}"#, ADMINS),
    change("POST /api/v1/unlock", r#"{"user": "<locked>"}"#, ADMINS),
    row("POST /api/v1/token", r#"{"user": "alice", "serial": "<serial>", "host": "web1"}"#, [401, 200, 404, 401, 200]),

    change("POST /pam", "", USERS),
    change("POST /pam", "fingerprint=<fingerprint>", [401, 200, 403, 401, 403]),
    row("POST /pam", "fingerprint=<fingerprint>&host=web1", [401, 200, 403, 401, 403]),
    change("POST /pam/verify", r#"{"token": "<token>"}"#, HOSTS),
    row("POST /pam/authorize", r#"{"user": "alice", "fingerprint": "<fingerprint>"}"#, HOSTS),
    // A whole report would be stored later, in the middle of another row.
    row("POST /api/v1/hosts/report", "{}", [401, 401, 401, 400, 401]),
    row("POST /api/v1/hosts/bundle", "{}", [401, 401, 401, 400, 401]),
    row("GET /api/v1/hosts", "", ADMINS),
    row("GET /api/v1/rollout", "", USERS),
    row("POST /api/v1/hosts/history", r#"{"format": 1, "stream": "00000000000000000000000000000001", "first": 0, "next_within": 60}"#, HOSTS),
    row("POST /api/v1/logins/list", "{}", USERS),
    row("POST /api/v1/logins/list", r#"{"user": "alice"}"#, [401, 200, 403, 401, 200]),
    row("POST /api/v1/logins/show", r#"{"id": "<login>"}"#, [401, 200, 404, 401, 200]),
    change("POST /api/v1/logins/end", r#"{"id": "<login>"}"#, [401, 200, 404, 401, 200]),
    row("GET /ssh/my/logins", "", [302, 200, 200, 401, 200]),
    row("GET /ssh/my/logins/reached", "?user=alice", [302, 200, 200, 401, 200]),
    row("GET /ssh/my/logins/show", "?id=<login>", [302, 200, 404, 401, 200]),
    change("POST /ssh/my/logins/end", "id=<login>", [401, 303, 404, 401, 303]),
    row("GET /ssh/admin/logins", "", ADMIN_PAGE),
    row("GET /ssh/admin/logins/history", "?user=alice", ADMIN_PAGE),
    row("GET /ssh/admin/logins/show", "?id=<login>", ADMIN_PAGE),
    change("POST /ssh/admin/logins/end", "id=<login>", ADMIN_FORM),
    // The rows after this one need a policy.
    change("POST /api/v1/policy", r#"{"text": "version = 1 # <fresh>"}"#, ADMINS),
    row("GET /api/v1/policy", "", ADMINS),
    row("GET /api/v1/policy/diff", "", ADMINS),
    row("GET /api/v1/policy/history", "", ADMINS),
    row("GET /api/v1/policy/status", "", ADMINS),
    row("GET /api/v1/policy/import", "", ADMINS),
    row("POST /api/v1/policy/check", r#"{"user": "alice", "account": "deploy", "host": "web1"}"#, [401, 200, 403, 401, 200]),
    row("GET /api/v1/policy/uids", "", ADMINS),
    change("POST /api/v1/policy/uids", r#"{"user": "alice", "uid": <uid>}"#, ADMINS),
    row("POST /api/v1/policy/review", "{}", ADMINS),
    row("POST /api/v1/policy/who", "{}", ADMINS),
    row("POST /api/v1/policy/access", r#"{"user": "alice"}"#, [401, 200, 403, 401, 200]),
    change("POST /api/v1/hosts/label", r#"{"name": "web1", "set": {"env": "<fresh>"}}"#, ADMINS),
    // Alice asks. The approver is eve, and in the last two of these rows bob.
    row("GET /api/v1/requests", "", USERS),
    row("GET /api/v1/requests/rules", "", USERS),
    change("POST /api/v1/requests", r#"{"rule": "<request rule>", "seconds": 60, "reason": "<fresh>"}"#, [401, 200, 403, 401, 403]),
    row("GET /api/v1/requests/{id}", "<request>|", [401, 200, 404, 401, 200]),
    change("POST /api/v1/requests/{id}/approve", "<request>|{}", [401, 403, 404, 401, 403]),
    change("POST /api/v1/requests/{id}/deny", "<request>|{}", [401, 403, 404, 401, 200]),
    change("POST /api/v1/requests/{id}/end", "<request>|{}", [401, 200, 404, 401, 200]),
    row("GET /ssh/my/requests", "", [302, 200, 200, 401, 200]),
    change("POST /ssh/my/requests", "rule=<request rule>&duration=1h&reason=<fresh>", [401, 303, 403, 401, 403]),
    row("GET /ssh/my/requests/{id}", "<request>|", [302, 200, 404, 401, 200]),
    change("POST /ssh/my/requests/{id}", "<request>|step=end", [401, 303, 404, 401, 303]),
    change("POST /ssh/my/requests/{id}", "<request to bob>|step=approve", [401, 403, 303, 401, 403]),
    change("POST /api/v1/requests/{id}/approve", "<request to bob>|{}", [401, 403, 200, 401, 403]),
    row("GET /api/v1/hosts/policy", "", HOSTS),
    row("GET /api/v1/hosts/labels", "", HOSTS),
    row("POST /pam/userinfo", r#"{"user": "alice"}"#, HOSTS),
    // In these the credential is in the body, and nothing else may stand in for it.
    row("POST /pam/heartbeat", r#"{"refresh_token": "<refresh_token>"}"#, ANYBODY),
    row("POST /pam/heartbeat", r#"{"refresh_token": "<access_token>"}"#, [401; 5]),
    change("POST /oauth2/device", "client_id=pam-access", ANYBODY),
    row("POST /oauth2/device", "client_id=pam-access&hostname=<fresh>&join_token=<access_token>", [400; 5]),
    row("POST /oauth2/token", "grant_type=refresh_token&refresh_token=<refresh_token>", ANYBODY),
    row("POST /oauth2/token", "grant_type=refresh_token&refresh_token=<access_token>", [400; 5]),
    row("POST /api/v1/workload/sign", r#"{"token": "<access_token>", "public_key": "<key>"}"#, [401; 5]),
    row("POST /api/v1/workload/revoke", "{}", [400; 5]),
    change("POST /login/link", "token=<link>", [303; 5]),
    row("POST /login/link", "token=<access_token>", [403; 5]),

    row("GET /api/v1/whoami", "", USERS),
    row("POST /api/v1/users/list", "{}", ADMINS),
    row("POST /api/v1/users/show", r#"{"user": "alice"}"#, ADMINS),
    row("POST /api/v1/identities/list", "{}", ADMINS),
    change("POST /api/v1/identities/link", r#"{"issuer": "https://a.example", "subject": "<fresh>", "user": "<fresh>"}"#, ADMINS),
    change("POST /api/v1/identities/unlink", r#"{"issuer": "https://a.example", "subject": "<subject>"}"#, ADMINS),
    row("POST /api/v1/api-tokens/list", "{}", ADMINS),
    change("POST /api/v1/api-tokens/create", r#"{"user": "alice", "validity_seconds": 600}"#, ADMINS),
    change("POST /api/v1/api-tokens/revoke", r#"{"id": "<api token>"}"#, ADMINS),
    row("POST /api/v1/scim/link", r#"{"scim_user": "nobody", "user": "alice"}"#, [401, 403, 403, 401, 404]),
    row("POST /api/v1/scim/forget", r#"{"scim_user": "nobody"}"#, [401, 403, 403, 401, 404]),
    row("POST /api/v1/roles/list", "", ADMINS),
    row("POST /api/v1/roles/show", r#"{"name": "<bao role>"}"#, ADMINS),
    change("POST /api/v1/roles/set", r#"{"name": "<fresh>", "changes": []}"#, ADMINS),
    change("POST /api/v1/roles/delete", r#"{"name": "<bao role>"}"#, ADMINS),
    row("POST /api/v1/audit/list", r#"{"limit": 1}"#, ADMINS),
    row("POST /api/v1/audit/verify", "{}", ADMINS),
    row("POST /api/v1/hosts/pending", "", ADMINS),
    change("POST /api/v1/hosts/approve", r#"{"code": "<user_code>", "name": "<fresh>"}"#, ADMINS),
    change("POST /api/v1/hosts/deny", r#"{"code": "<user_code>"}"#, ADMINS),
    change("POST /api/v1/hosts/remove", r#"{"name": "<host>"}"#, ADMINS),
    row("POST /api/v1/join-tokens/list", "", ADMINS),
    change("POST /api/v1/join-tokens/create", "{}", ADMINS),
    change("POST /api/v1/join-tokens/revoke", r#"{"id": "<join token>"}"#, ADMINS),

    // Only a SCIM token opens these, and `scim::protocol` tries that one on every route.
    row("GET /scim/v2/ServiceProviderConfig", "", [401; 5]),
    row("GET /scim/v2/ResourceTypes", "", [401; 5]),
    row("GET /scim/v2/ResourceTypes/{id}", "", [401; 5]),
    row("GET /scim/v2/Schemas", "", [401; 5]),
    row("GET /scim/v2/Schemas/{id}", "", [401; 5]),
    row("POST /scim/v2/.search", "", [401; 5]),
    row("GET /scim/v2/Users", "", [401; 5]),
    row("POST /scim/v2/Users", "", [401; 5]),
    row("POST /scim/v2/Users/.search", "", [401; 5]),
    row("GET /scim/v2/Users/{id}", "", [401; 5]),
    row("PUT /scim/v2/Users/{id}", "x|", [401; 5]),
    row("PATCH /scim/v2/Users/{id}", "x|", [401; 5]),
    row("DELETE /scim/v2/Users/{id}", "x|", [401; 5]),
    row("GET /scim/v2/Groups", "", [401; 5]),
    row("POST /scim/v2/Groups", "", [401; 5]),
    row("POST /scim/v2/Groups/.search", "", [401; 5]),
    row("GET /scim/v2/Groups/{id}", "", [401; 5]),
    row("PUT /scim/v2/Groups/{id}", "x|", [401; 5]),
    row("PATCH /scim/v2/Groups/{id}", "x|", [401; 5]),
    row("DELETE /scim/v2/Groups/{id}", "x|", [401; 5]),

    row("GET /api/v2/ca", "", ANYBODY),
    change("POST /api/v2/certificate", "{<v2 proof>}", [400, 200, 200, 400, 200]),
    change("POST /api/v2/host/request", r#"{<v2 proof>, "principals": ["<fresh>"]}"#, [400, 403, 403, 400, 200]),
    change("POST /api/v2/host/renew", "{<v2 renewal>}", ANYBODY),
    row("GET /api/v3/ca", "", ANYBODY),
    change("POST /api/v3/user/certificate", "{<v3 proof>}", [400, 200, 200, 400, 200]),
    change("POST /api/v3/host/certificate", r#"{<v3 proof>, "principals": ["<fresh>"]}"#, [400, 401, 401, 400, 200]),
    change("POST /api/v3/host/renew", "{<v3 renewal>}", ANYBODY),

    change("POST /api/v1/hosts/one-time-password", r#"{"password": "<otp>", "account": "alice"}"#, HOSTS),
    change("POST /v1/ssh/creds/{role}", r#"{"ip": "<otp address>"}"#, [403, 200, 403, 403, 200]),
    change("POST /v1/ssh/verify", r#"{"otp": "<otp>"}"#, ANYBODY),
    row("POST /v1/ssh/verify", r#"{"otp": "<access_token>"}"#, [400; 5]),
    row("POST /v1/ssh/lookup", r#"{"ip": "<otp address>"}"#, [403, 200, 200, 403, 200]),
    change("POST /v1/sys/leases/revoke", r#"{"lease_id": "<lease>"}"#, [403, 204, 403, 403, 204]),
    row("POST /v1/ssh/config/zeroaddress", r#"{"roles": "<otp role>"}"#, [403, 403, 403, 403, 204]),
    row("GET /v1/ssh/config/zeroaddress", "", [403, 403, 403, 403, 200]),
    row("DELETE /v1/ssh/config/zeroaddress", "", [403, 403, 403, 403, 204]),

    change("POST /api/v1/ssh/generate", r#"{"user": "alice", "target_server": "<temporary server>"}"#, [401, 200, 403, 401, 200]),
    // This portal deploys nowhere, which only those who may see the key learn.
    row("POST /api/v1/ssh/{id}/deploy", "", [401, 403, 404, 401, 403]),
    change("POST /api/v1/ssh/{id}/revoke", "", [401, 200, 404, 401, 200]),
    row("GET /api/v1/ssh/{id}", "", [401, 200, 404, 401, 200]),
    row("GET /api/v1/ssh/keys", "", USERS),
    row("POST /api/v1/ssh/cleanup", "", USERS),
    row("GET /api/v1/ssh/stats", "", USERS),

    row("GET /", "", [303; 5]),
    row("GET /pam", "", [303; 5]),
    row("GET /assets/icon.svg", "", ANYBODY),
    row("GET /assets/portal.css", "", ANYBODY),
    row("GET /assets/portal.js", "", ANYBODY),
    row("GET /login", "", ANYBODY),
    row("GET /login/link", "", ANYBODY),
    row("GET /login/oidc/{provider}", "", [404; 5]),
    row("GET /login/callback", "?state=a&code=b", [400; 5]),
    row("POST /logout", "", [303; 5]),

    row("GET /ssh", "", [302, 200, 200, 401, 200]),
    row("GET /ssh/my/access", "", [302, 200, 200, 401, 200]),
    row("GET /ssh/my/why", "?host=web1", [302, 200, 200, 401, 200]),
    change("POST /ssh/my/sign", "key=<key>&label=<fresh>", [401, 303, 303, 401, 303]),
    row("GET /ssh/my/certificate", "?serial=<serial>", OWNER_PAGE),
    row("GET /ssh/my/download", "?serial=<serial>", OWNER_PAGE),
    change("POST /ssh/my/revoke", "serial=<serial>", [401, 303, 404, 401, 404]),
    change("POST /ssh/my/token", "serial=<serial>", OWNER),

    row("GET /ssh/admin", "?serial=<serial>", ADMIN_PAGE),
    row("GET /ssh/admin/activity", "", ADMIN_PAGE),
    row("GET /ssh/admin/audit", "", ADMIN_PAGE),
    row("GET /ssh/admin/certificate", "?user=alice&serial=<serial>", ADMIN_PAGE),
    row("GET /ssh/admin/hosts", "", ADMIN_PAGE),
    row("GET /ssh/admin/hosts/labels", "?name=web1", ADMIN_PAGE),
    row("GET /ssh/admin/hosts/show", "?name=web1", ADMIN_PAGE),
    row("GET /ssh/admin/issuers", "", ADMIN_PAGE),
    row("GET /ssh/admin/policy", "", ADMIN_PAGE),
    row("GET /ssh/admin/policy/change", "", ADMIN_PAGE),
    row("GET /ssh/admin/policy/check", "?user=alice&host=web1", ADMIN_PAGE),
    row("GET /ssh/admin/policy/file", "", ADMIN_PAGE),
    row("GET /ssh/admin/policy/history", "", ADMIN_PAGE),
    row("GET /ssh/admin/policy/review", "?since=", ADMIN_PAGE),
    row("GET /ssh/admin/policy/review.csv", "", ADMIN_PAGE),
    row("GET /ssh/admin/policy/who", "?host=web1", ADMIN_PAGE),
    row("GET /ssh/admin/restrictions", "", ADMIN_PAGE),
    row("GET /ssh/admin/users", "", ADMIN_PAGE),
    row("GET /ssh/admin/users/show", "?user=alice", ADMIN_PAGE),
    change("POST /ssh/admin/users/lock", "user=<fresh>&reason=left", ADMIN_FORM),
    change("POST /ssh/admin/users/unlock", "user=<locked>", ADMIN_FORM),
    change("POST /ssh/admin/revoke", "user=alice&serial=<serial>&reason=lost", ADMIN_FORM),
    change("POST /ssh/admin/ban", "fingerprint=<lost key>&reason=lost", ADMIN_FORM),
    change("POST /ssh/admin/lock", "user=<fresh>&reason=left", ADMIN_FORM),
    change("POST /ssh/admin/unlock", "user=<locked>", ADMIN_FORM),
    change("POST /ssh/admin/hosts/remove", "name=<host>", ADMIN_FORM),
    change("POST /ssh/admin/hosts/labels", "name=web1&labels=env=<fresh>", ADMIN_FORM),
    row("GET /device", "?user_code=<user_code>", ADMIN_PAGE),
    change("POST /device", "user_code=<user_code>&action=approve&name=<fresh>", ADMIN_FORM),
    change("POST /device", "user_code=<user_code>&action=deny", ADMIN_FORM),

    row("GET /v1/ssh/public_key", "", ANYBODY),
    row("GET /v1/ssh/issuer/{issuer}/public_key", "default|", ANYBODY),
    row("GET /v1/ssh/config/ca", "", BAO_USERS),
    change("POST /v1/ssh/config/ca", r#"{"key_type": "ed25519"}"#, BAO_ADMINS),
    row("DELETE /v1/ssh/config/ca", "", [403, 403, 403, 403, 400]),
    row("GET /v1/ssh/config/issuers", "", BAO_ADMINS),
    change("POST /v1/ssh/config/issuers", r#"{"default": "<bao issuer>", "force": true}"#, BAO_ADMINS),
    row("GET /v1/ssh/issuers", "?list=true", BAO_ADMINS),
    change("POST /v1/ssh/issuers/import", r#"{"key_type": "ed25519"}"#, BAO_ADMINS),
    change("POST /v1/ssh/issuers/import/{name}", r#"<fresh>|{"key_type": "ed25519"}"#, BAO_ADMINS),
    row("GET /v1/ssh/issuer/{issuer}", "default|", BAO_ADMINS),
    change("POST /v1/ssh/issuer/{issuer}", r#"<bao issuer>|{"issuer_name": "<fresh>"}"#, BAO_ADMINS),
    change("DELETE /v1/ssh/issuer/{issuer}", "<bao issuer>|", BAO_DONE),
    change("POST /v1/ssh/roles/{role}", r#"<fresh>|{"key_type": "ca", "allow_user_certificates": true}"#, BAO_DONE),
    row("GET /v1/ssh/roles", "?list=true", BAO_ADMINS),
    row("GET /v1/ssh/roles/{role}", "<bao role>|", BAO_ADMINS),
    change("DELETE /v1/ssh/roles/{role}", "<bao role>|", BAO_DONE),
    change("POST /v1/ssh/sign/{role}", r#"<bao role>|{"public_key": "<key>"}"#, BAO_MEMBER),
    change("POST /v1/ssh/issue/{role}", r#"<bao role>|{"key_type": "ed25519"}"#, BAO_MEMBER),
    row("GET /v1/sys/health", "", ANYBODY),
    row("GET /v1/sys/seal-status", "", ANYBODY),
    row("GET /v1/sys/leader", "", ANYBODY),
    row("GET /v1/sys/mounts", "", BAO_ADMINS),
    row("GET /v1/sys/mounts/{mount}", "ssh|", BAO_ADMINS),
    row("POST /v1/sys/mounts/{mount}", r#"ssh|{"type": "ssh"}"#, BAO_DONE),
    row("GET /v1/sys/mounts/{mount}/tune", "ssh|", BAO_ADMINS),
    row("GET /v1/auth/token/lookup-self", "", BAO_USERS),
    change("POST /v1/auth/token/create", r#"{"ttl": "20m"}"#, BAO_ADMINS),
];

impl Row {
    /// Whether it is a change that a cookie can authorize.
    pub(super) fn checks_csrf(&self) -> bool {
        let [anonymous, .., administrator] = self.statuses;
        let is_for_people = anonymous == 401 && administrator != 401;
        !self.route.starts_with("GET") && is_for_people || self.route == "POST /logout"
    }

    /// Whether a cookie counts for nothing.
    pub(super) fn ignores_cookies(&self) -> bool {
        [" /api/v2/", " /api/v3/", " /v1/"]
            .iter()
            .any(|it| self.route.contains(it))
    }

    pub(super) fn ends_session(&self) -> bool {
        ["POST /logout", "POST /login/link"].contains(&self.route)
    }
}

const fn row(route: &'static str, input: &'static str, statuses: Statuses) -> Row {
    Row {
        route,
        input,
        statuses,
        writes: false,
    }
}

const fn change(route: &'static str, input: &'static str, statuses: Statuses) -> Row {
    Row {
        writes: true,
        ..row(route, input, statuses)
    }
}
