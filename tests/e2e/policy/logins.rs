//! What sshd and the session hook make of new logins.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use sshca_formats::time::format_time;
use sshca_system::now;
use sshca_tests::{Host, Key, Mode};

use super::{ENFORCE, PART, PRINCIPALS, REFUSAL, Rig, denial, is_told, rule};
use crate::ending::log_in_during;

#[test]
fn only_an_owner_principal_and_a_rule_together_open_an_account() {
    let host = Host::boot();
    let policy =
        rule("all", "alice newbie svc", "$uid", "") + &rule("shared", "alice", "deploy", "");
    let rig = Rig::enforcing(&host, Mode::Certificate, &["alice", "deploy"], &policy);
    let (alice, narrow) = (rig.key("alice"), host.new_key("narrow"));
    rig.ca.sign("alice", &narrow, "--principal alice");
    rig.admits(&alice, "deploy");
    rig.admits(&narrow, "alice");
    rig.shuts_out(&narrow, "deploy");

    // Neither account existed when the files were written.
    host.add_user("newbie");
    rig.sh("useradd --system --shell /bin/sh --password '*' svc");
    rig.admits(&rig.key("newbie"), "newbie");
    let svc = rig.key("svc");
    rig.module_refuses(&svc, "svc", "never opens root or a system account");
    rig.sh("krl-fetcher fetch");
    rig.shuts_out(&svc, "svc");

    rig.sh(&format!(
        "cd {PRINCIPALS}; cat newbie >>deploy; cp alice root; rm alice"
    ));
    rig.module_refuses(&alice, "root", "no rule allows it");
    host.run("krl-fetcher status")
        .fails()
        .says("differs from the stored policy");
    host.run("krl-fetcher fetch")
        .succeeds()
        .says("back in line");
    host.run(&format!(
        "cd {PRINCIPALS}; grep -l . * | xargs; ! grep newbie deploy"
    ))
    .prints("alice deploy newbie");

    let changing_to = |policy: &str| log_in_during(&host, &alice, || rig.change(policy));
    changing_to(&rule("own", "alice", "$uid", "")).prints("alice");
    is_told(
        &changing_to(&rule("own", "newbie", "$uid", "")),
        "no rule allows it",
    );
}

/// A certificate that `authorized_keys` admits as deploy.
pub(super) fn self_signed(host: &Host, name: &str, email: Option<&str>) -> Key {
    let key = host.new_key(name);
    let token = email.map(|email| {
        let claims = serde_json::json!({"iss": "https://op.example", "sub": name, "email": email});
        let payload = BASE64_URL_SAFE_NO_PAD.encode(claims.to_string());
        format!("-O extension:openpubkey-pkt={payload}:aa:aa:aa:aa")
    });
    host.run(&format!(
        "ssh-keygen -q -s {name} -I {name} -n deploy {} {name}.pub
         install -d -o deploy ~deploy/.ssh
         echo cert-authority $(cat {name}.pub) >>~deploy/.ssh/authorized_keys",
        token.unwrap_or_default()
    ))
    .succeeds();
    key
}

#[test]
fn denials_bind_kept_principals_other_cas_and_openpubkey() {
    let host = Host::boot();
    let base = rule("own", "alice", "$uid", "");
    let rig = Rig::new(&host, &["alice", "deploy"], &base);
    rig.enroll();
    rig.configure(&format!("{ENFORCE}\nkeeps-principals = true"));
    rig.sh("printf 'bob\\neve\\n' >/etc/ssh/old-deploy");
    rig.start_sshd(
        Mode::Certificate,
        "AuthorizedPrincipalsFile /etc/ssh/old-%u",
    );
    let keys = [
        rig.key("eve"),
        self_signed(&host, "foreign", None),
        self_signed(&host, "mallory", Some("Mallory@example.com")),
        rig.key("bob"),
        self_signed(&host, "carol", Some("carol@example.com")),
    ];
    let mut logins = keys.each_ref().map(|key| host.ssh("deploy", key).open());

    rig.change(&(base + &denial("out", "eve mallory@example.com", "")));
    let reasons = ["forbids it", "may apply", "forbids it"];
    for ((login, key), reason) in logins.iter_mut().zip(&keys).zip(reasons) {
        login.wait_until_ended();
        rig.module_refuses(key, "deploy", reason);
    }
    for login in &mut logins[3..] {
        login.run("whoami").prints("deploy");
    }
    rig.configure(ENFORCE);
    rig.module_refuses(&keys[3], "deploy", "no rule allows it");
    rig.admits(&keys[4], "deploy");
}

#[test]
fn an_openpubkey_login_whose_address_only_userinfo_gives_could_be_anybodys() {
    let host = Host::boot();
    let base = rule("own", "alice", "$uid", "");
    let rig = Rig::enforcing(&host, Mode::Certificate, &["alice", "deploy"], &base);
    let [job, hidden] = ["job", "hidden"].map(|name| self_signed(&host, name, Some("")));
    let token = BASE64_URL_SAFE_NO_PAD.encode(r#"{"iss":"https://op.example","sub":"7"}"#);
    rig.sh(&format!(
        "ssh-keygen -q -s hidden -I hidden -n deploy -O extension:openpubkey-act=access \
         -O extension:openpubkey-pkt={token}:aa:aa:aa:aa hidden.pub"
    ));
    rig.admits(&hidden, "deploy");
    rig.change(&(base + &denial("out", "eve@example.com", "")));
    rig.module_refuses(&hidden, "deploy", "may apply");
    rig.admits(&job, "deploy");
}

#[test]
fn observing_refuses_nothing_and_enforcing_asks_for_no_token_in_vain() {
    let host = Host::boot();
    let rig = Rig::new(&host, &["alice", "bob"], &rule("own", "alice", "$uid", ""));
    rig.enroll();
    rig.configure("mode = 'observe'");
    rig.start_sshd(Mode::Token, "");
    let (alice, bob) = (rig.key("alice"), rig.key("bob"));
    let ssh = |user, key| host.ssh(user, key).token(&rig.ca.token(user, key, "sshd"));
    ssh("bob", &bob).run("whoami").prints("bob").logs(&[
        "session allowed",
        "would be refused",
        "no rule",
    ]);
    let mut login = ssh("alice", &alice).open();
    let mut sudo = || login.sudo(&rig.ca.token("alice", &alice, "sudo"), "-k whoami");
    sudo()
        .prints("root")
        .logs(&["would be refused", "but not sudo"]);
    rig.sh(&format!("echo junk >{PART}"));
    sudo()
        .prints("root")
        .logs(&["would be refused: policy unusable"]);
    ssh("bob", &bob).run("whoami").prints("bob");

    rig.configure(ENFORCE);
    sudo().is_refused_in("auth", "but not sudo").says(REFUSAL);
    let bobs = ssh("bob", &bob);
    bobs.run("whoami")
        .is_refused_in("auth", "no rule allows it")
        .says(REFUSAL);
    rig.configure("mode = 'observe'");
    bobs.run("whoami").prints("bob");
}

#[test]
fn sshd_keeps_the_end_of_a_rule_by_itself_in_any_time_zone() {
    let host = Host::boot();
    let until = |time| format!("until = {}", format_time(time));
    let policy = rule("later", "alice", "$uid", &until(now() + 600))
        + &rule("soon", "bob", "$uid", &until(now() + 900));
    let rig = Rig::enforcing(&host, Mode::Certificate, &["alice", "bob"], &policy);
    let (alice, bob) = (rig.key("alice"), rig.key("bob"));
    let digits = |time| format_time(time).replace(['-', ':', 'T'], "");
    // As if the time had come with no fetcher running.
    rig.sh(&format!(
        r#"sed -i -E 's/"[0-9]+Z"/"{}"/' {PRINCIPALS}/bob"#,
        digits(now() - 60)
    ));
    for zone in ["EAST-14", "WEST+12"] {
        host.start_sshd_with(&format!("TZ={zone} /usr/sbin/sshd"));
        rig.admits(&alice, "alice");
        host.ssh("bob", &bob)
            .run("whoami")
            .fails()
            .log
            .wait_for(&["Refused by certificate principals options"]);
    }
}
