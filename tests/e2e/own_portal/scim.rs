//! What a provider says through SCIM closes real shells.

use serde_json::{Value, json};
use sshca_tests::{Host, Mode};

use super::{Fleet, Person, text};

const POLICY: &str =
    "version = 1\n[[rule]]\nname = 'dev'\ngroups = ['dev']\nhosts = '*'\naccounts = ['$uid']\n";

struct Provider<'a> {
    fleet: &'a Fleet<'a>,
    bearer: String,
}

impl<'a> Provider<'a> {
    fn of(fleet: &'a Fleet<'a>) -> Self {
        let bearer = fleet.ca.api_token("scim", "--scim");
        Self { fleet, bearer }
    }

    #[track_caller]
    fn send(&self, method: &str, path: &str, body: &Value) -> Value {
        let line = format!("{method} /scim/v2/{path}");
        let (status, answer) = self.fleet.portal.send(&self.bearer, &line, body);
        assert!(status < 300, "{line}: {answer}");
        answer
    }

    fn add(&self, who: &Person) -> String {
        text(
            &self.send("POST", "Users", &json!({"userName": who.name})),
            "id",
        )
    }
}

#[test]
fn disabling_or_deleting_a_user_ends_their_login_and_sshd_refuses_the_next() {
    let host = Host::boot();
    let fleet = Fleet::joined(&host, Mode::Certificate, "");
    let provider = Provider::of(&fleet);
    let (jane, john) = (fleet.person("jane", "ops"), fleet.person("john", "ops"));
    let [her_path, his_path] = [&jane, &john].map(|who| format!("Users/{}", provider.add(who)));
    let (mut hers, mut his) = (fleet.ssh(&jane).open(), fleet.ssh(&john).open());

    let off = json!({"Operations": [{"op": "Replace", "path": "active", "value": "False"}]});
    provider.send("PATCH", &her_path, &off);
    hers.wait_until_ended();
    let refusal = fleet.ssh(&jane).run("whoami");
    let log = &refusal.fails().log;
    log.wait_for(&[&jane.key.fingerprint, "revoked by file"]);
    his.run("whoami").prints("john");

    provider.send("DELETE", &his_path, &json!({}));
    his.wait_until_ended();
}

#[test]
fn leaving_a_group_ends_the_login_that_it_gave() {
    let host = Host::boot();
    let fleet = Fleet::new(&host);
    host.write("/root/policy.toml", POLICY);
    fleet.ca.cli("policy apply /root/policy.toml").succeeds();
    let provider = Provider::of(&fleet);
    // Jane's token goes on naming the group, and John's never did.
    let (jane, john) = (fleet.person("jane", "dev"), fleet.person("john", "other"));
    let members = [&jane, &john].map(|who| json!({"value": provider.add(who)}));
    let group = provider.send(
        "POST",
        "Groups",
        &json!({"displayName": "dev", "members": members}),
    );

    fleet.join("--poll-interval 1h").succeeds();
    host.run("printf '[policy]\\nmode = \"enforce\"\\n' >>/etc/sshca/host.toml")
        .succeeds();
    let principals = "AuthorizedPrincipalsFile /etc/ssh/sshca/principals/%u\n";
    host.write("/etc/ssh/sshd_config.d/policy.conf", principals);
    fleet.fetch();
    fleet.start_sshd(Mode::Certificate);
    host.spawn("krl-fetcher run");
    let (mut hers, mut his) = (fleet.ssh(&jane).open(), fleet.ssh(&john).open());

    let removal =
        json!({"Operations": [{"op": "Remove", "path": "members", "value": [members[0]]}]});
    provider.send("PATCH", &format!("Groups/{}", text(&group, "id")), &removal);
    hers.wait_until_ended();
    his.run("whoami").prints("john");
}
