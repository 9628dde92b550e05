//! Doctor's verdict on a certificate is that of a real login.

use serde_json::Value;
use sshca_tests::{Host, Key, Mode, Site};

use crate::doctor::{RESTORE, SSHD, not_ok, save};

/// `sign` certifies the key `k` for alice with the CA's own issuer, outside its records.
const FUNCTIONS: &str = r#"
    ca() { sshca-cli --dir /root/ca "$@"; }
    update() { ca publish /srv/ca; krl-fetcher fetch; }
    issuer=$(ssh-keygen -lf /etc/ssh/sshca/ca.pub | cut -d ' ' -f 2)
    for file in $(grep -rl 'PRIVATE KEY' /root/ca); do
        if [[ $(ssh-keygen -yf "$file" | ssh-keygen -lf -) = *"$issuer"* ]]; then signer=$file; fi
    done
    sign() { ssh-keygen -q -s "$signer" -I test -z 99 -n alice "$@" k.pub; }
    rm -f k k.pub; ssh-keygen -q -t ed25519 -N '' -f k; sign"#;

/// Each case is the account, the reason for a refusal or `-`, and the preparation.
const CERTIFICATES: &str = "\
alice - true
alice certificate-issuer sign -s laptop
alice certificate-type sign -h
alice certificate-signature read -r t b _ <k-cert.pub; echo $t $(base64 -d <<<$b | sed s/test/tost/ | base64 -w0) >k-cert.pub
alice certificate-dates sign -V -2h:-1h
alice certificate-dates sign -V +1h:+2h
bob certificate-principal true
bob - sign -n alice,bob
alice certificate-option sign -O critical:other@example.org
alice - sign -O force-command=true
alice - sign -O source-address=127.0.0.0/8
alice certificate-source-address sign -O source-address=10.0.0.0/8
alice certificate-listed ca revoke --key k.pub; update
alice certificate-module ca revoke --key k.pub; update; sshd 'RevokedKeys none'
alice - ca sign k.pub --user alice --label a; update
alice certificate-listed ca sign k.pub --user alice --label b; ca revoke --user alice --label b; update
alice certificate-listed ca sign k.pub --user alice --label c; cp k-cert.pub old; ca sign k.pub --user alice --label c; cp old k-cert.pub; update
alice certificate-module echo damaged >/var/lib/sshca/bundle
alice sshd-revoked-keys rm /etc/ssh/sshca/revoked_keys
alice pam-module-missing sed -i 's,pam_sshca,/gone/&,' /etc/pam.d/sshd";

const SETTINGS: &str = "\
bob - echo alice >/etc/ssh/bob; sshd 'AuthorizedPrincipalsFile /etc/ssh/%u'
alice certificate-principal echo ops >/etc/ssh/alice; sshd 'AuthorizedPrincipalsFile /etc/ssh/%u'
alice certificate-principal echo alice >/etc/ssh/open; chmod 666 /etc/ssh/open; sshd 'AuthorizedPrincipalsFile /etc/ssh/open'
alice certificate-algorithm sshd 'CASignatureAlgorithms rsa-sha2-512'
alice certificate-algorithm sshd 'PubkeyAcceptedAlgorithms ssh-ed25519'
alice certificate-issuer sshd 'Match Address 127.0.0.0/8' 'TrustedUserCAKeys none'
alice sshd-methods sshd 'PubkeyAuthentication no' 'AuthenticationMethods any'
alice account-denied sshd 'DenyUsers bob a*'
alice account-denied sshd 'AllowUsers alice@10.0.0.0/8'
alice - sshd 'AllowUsers bob alice@127.0.0.0/8'
alice account-denied sshd 'AllowGroups root'
alice - sshd 'AllowGroups root users'
alice account-denied sshd 'DenyGroups users'
root - sign -n root
root account-root sign -n root; sshd 'PermitRootLogin no'
root account-root sign -n root; sshd 'PermitRootLogin forced-commands-only'
carol account-missing sign -n carol
alice - usermod --lock alice
alice account-locked usermod --lock alice; sshd 'UsePAM no'
alice account-expired chage --expiredate 1 alice
alice account-shell usermod --shell /usr/sbin/nologin alice
alice account-nologin echo closed >/run/nologin";

#[test]
fn verdicts_on_certificates_are_sshds() {
    verdicts_agree(CERTIFICATES);
}

#[test]
fn verdicts_on_settings_and_accounts_are_sshds() {
    verdicts_agree(SETTINGS);
}

#[test]
fn in_token_mode_root_needs_more_than_prohibit_password() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Token);
    let key = site.ca.new_signed_key("alice", "k");
    let judgement = ask(&host, "--account alice");
    assert_eq!(judgement["verdict"], "accepted");
    assert_eq!(judgement["needs_token"], true);
    site.ssh("alice", &key).run("true").succeeds();

    site.ca.sign("alice", &key, "--principal root");
    for (setting, verdict) in [("prohibit-password", "refused"), ("yes", "accepted")] {
        site.edit_sshd_settings(&format!("1i PermitRootLogin {setting}"));
        let token = site
            .ca
            .token_with("alice", &key, "--host web1 --account root");
        let login = host.ssh("root", &key).token(&token).run("true");
        assert_eq!(login.is_success(), verdict == "accepted", "{login}");
        assert_eq!(ask(&host, "--account root")["verdict"], verdict);
    }
}

#[test]
fn what_cannot_be_known_is_said() {
    let host = Host::boot();
    let site = Site::new(&host, Mode::Certificate);
    let key = host.new_key("k");
    site.ca.sign("alice", &key, "--source-address 10.0.0.0/8");
    assert_eq!(ask(&host, "--account alice")["verdict"], "unknown");
    host.authorize_key("alice", &key);
    let judgement = ask(&host, "--account alice --from 10.1.2.3");
    assert_eq!(judgement["verdict"], "accepted");
    assert_eq!(not_ok(&judgement["findings"]), ["warning bare-key"]);

    let wrong = host.run("krl-fetcher doctor --certificate k.pub --account alice");
    assert_eq!(wrong.says("k.pub").status, Some(2));
}

fn verdicts_agree(cases: &str) {
    let host = Host::boot();
    Site::new(&host, Mode::Certificate);
    let key = Key::generate(&host, "k", "ed25519");
    save(&host);
    for case in cases.lines() {
        let [account, reason, prepare] = case.splitn(3, ' ').collect::<Vec<_>>()[..] else {
            panic!("malformed case: {case}");
        };
        host.run(&format!("{RESTORE}\n{SSHD}\n{FUNCTIONS}\n{prepare}"))
            .succeeds();
        host.start_sshd();
        let login = host
            .ssh(account, &key)
            .arguments("-4 -b 127.0.0.1")
            .run("true");
        assert_eq!(login.is_success(), reason == "-", "{case}\n{login}");

        let judgement = ask(&host, &format!("--account {account} --from 127.0.0.1"));
        let verdict = if login.is_success() {
            "accepted"
        } else {
            "refused"
        };
        assert_eq!(judgement["verdict"], verdict, "{case}\n{judgement:#}");
        let is_named = not_ok(&judgement["findings"]).contains(&format!("failure {reason}"));
        assert_eq!(is_named, reason != "-", "{case}\n{judgement:#}");
    }
}

pub(crate) fn ask(host: &Host, arguments: &str) -> Value {
    let outcome = host.run(&format!(
        "krl-fetcher doctor --json --certificate k-cert.pub {arguments}"
    ));
    let report: Value =
        serde_json::from_str(&outcome.stdout).unwrap_or_else(|_| panic!("{outcome}"));
    if report["certificate"]["verdict"] == "refused" {
        outcome.fails();
    }
    report["certificate"].clone()
}
