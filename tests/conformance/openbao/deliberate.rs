//! Where our answers differ from OpenBao's on purpose. docs/migrate/openbao.md tells users the same.

pub(super) struct Deliberate {
    pub(super) reason: &'static str,
    /// A step's title with a path into its answer, and our value there as JSON.
    pub(super) rows: &'static [(&'static str, &'static str)],
}

pub(super) const DELIBERATE: &[Deliberate] = &[
    Deliberate {
        reason: "a caller's mistake is always 400",
        rows: &[
            ("bad issuer type/raises", r#""InvalidRequest""#),
            ("bad signer/raises", r#""InvalidRequest""#),
            ("otp role with bad network/raises", r#""InvalidRequest""#),
            ("set unknown default/raises", r#""InvalidRequest""#),
        ],
    },
    Deliberate {
        reason: "a blank field is absent, so the role's default applies",
        rows: &[
            ("blank principals", r#"["alice"]"#),
            ("blank ttl", r#"["alice"]"#),
        ],
    },
    Deliberate {
        reason: "a role's critical options stay when the caller adds others",
        rows: &[(
            "caller's option/data/signed_key/options",
            r#"["force-command uptime","source-address 127.0.0.1/32"]"#,
        )],
    },
    Deliberate {
        reason: "a one-time password lasts an hour",
        rows: &[
            ("creds/lease_duration", "3600"),
            ("creds anywhere/lease_duration", "3600"),
            ("creds for bob/lease_duration", "3600"),
        ],
    },
    Deliberate {
        reason: "deleting an issuer that a role names needs force=true",
        rows: &[
            ("delete pinned issuer", r#""InvalidRequest""#),
            ("force deleting pinned issuer", "true"),
        ],
    },
    Deliberate {
        reason: "a new default issuer comes with a warning about hosts",
        rows: &[("submit ca/warnings", "true")],
    },
    Deliberate {
        reason: "issuers/import takes issuer_name from the body too",
        rows: &[
            ("name in body/data/issuer_name", r#""x""#),
            ("name in body/warnings", "false"),
        ],
    },
    Deliberate {
        reason: "a role says who may use it, as there are no policies",
        rows: &[
            ("read role/data/sshca_users", r#""""#),
            ("read role/data/sshca_groups", r#""""#),
            ("read otp role/data/sshca_users", r#""""#),
            ("read otp role/data/sshca_groups", r#""""#),
        ],
    },
    Deliberate {
        reason: "zeroaddress is a mark on each role, so with none it is unset",
        rows: &[("zeroaddress after its role", r#""InvalidPath""#)],
    },
    Deliberate {
        reason: "of sys, there is only what the SSH engine's clients need",
        rows: &[("initialized", r#""InvalidPath""#)],
    },
];
