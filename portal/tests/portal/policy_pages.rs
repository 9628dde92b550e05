//! The pages of the access policy, as a browser without scripts gets them.

use serde_json::{Value, json};

use crate::{
    callers::text,
    hosts::{call, enrol},
    support::{Portal, wait_until},
    visitor::{HOSTILE, Html, Visitor, encoded},
};

const HOSTILE_USER: &str = "<b/class=injected>";

const POLICY: &str = r#"version = 1
[groups]
ops = ["olga"]
dev = ["dave"]

[[rule]]
name = "dev-staging"
groups = ["dev"]
hosts = { env = "staging" }
accounts = ["$uid", "deploy"]

[[rule]]
name = "ops-prod"
groups = ["ops"]
hosts = { env = "prod" }
accounts = ["postgres"]
sudo = true
"#;

fn apply(portal: &Portal, policy: &str, flags: &[&str]) {
    std::fs::write(portal.path("policy.toml"), policy).unwrap();
    portal.cli(&[&["policy", "apply", "policy.toml"], flags].concat());
}

fn host(portal: &Portal, name: &str, env: &str) -> Value {
    let host = enrol(portal, name, "default");
    portal.cli(&["hosts", "label", name, &format!("env={env}")]);
    host
}

fn report(portal: &Portal, host: &Value, release: &str, policy: Value) {
    let body = json!({"bundle_version": "1", "release": release, "policy": policy});
    let before = portal.cli(&["--json", "hosts"]).matches("\"mode\"").count();
    call(portal, host, "/api/v1/hosts/report", &body).expect(200);
    wait_until("the report is stored", || {
        portal.cli(&["--json", "hosts"]).matches("\"mode\"").count() > before
    });
}

/// Those of the first host by name.
fn labels(portal: &Portal) -> Value {
    portal.cli_json(&["hosts"])["hosts"][0]["labels"].clone()
}

#[test]
fn an_administrator_sees_the_policy_its_status_and_its_answers() {
    let portal = Portal::start("");
    let ada = Visitor::administrator(&portal);
    for part in ["", "/file", "/history", "/change"] {
        ada.open(&format!("/ssh/admin/policy{part}"))
            .has("There is no access policy yet")
            .has("sshca-cli policy apply policy.toml");
    }
    Html::of(ada.get("/ssh/admin/policy/who?host=db1"), 404).has("no access policy yet");

    portal.new_key("old");
    portal.cli(&["sign", "old.pub", "--user", "dave", "--label", "old"]);
    let db1 = host(&portal, "db1", "prod");
    host(&portal, "db2", "prod");
    apply(&portal, POLICY, &[]);
    let changed = POLICY.replace("\"deploy\"", "\"www\"");
    apply(&portal, &changed, &["--reason", "a new account"]);
    let old = json!({"mode": "enforce", "version": "1", "revision": "0"});
    report(&portal, &db1, "9.9.9", old);

    let status = ada.open("/ssh/admin/policy");
    status
        .has("Version 2 <span class=\"badge active\">in force")
        .has(">1 of 2<")
        .has("id=\"unowned\" class=\"figure soon\">1<")
        .lacks("Hosts get no changes");
    assert!(status.link_after("</thead>").ends_with("name=db2"));
    let behind = Html(status.0.split_once("id=\"behind\"").unwrap().1.to_owned());
    behind.has("db1").has("9.9.9").lacks("db2");
    // No host has the label that line 9 asks for.
    ada.open(&status.link_after("class=\"notes\""))
        .has("<tr id=\"L9\">")
        .has("env = &#34;staging&#34;");

    let history = ada.open("/ssh/admin/policy/history");
    let change = ada.open(&history.has("a new account").link_after("<tbody>"));
    let row = |class: &str| {
        let (_, rest) = change
            .0
            .split_once(&format!("<tr class=\"{class}\">"))
            .unwrap();
        Html(rest.lines().next().unwrap().to_owned())
    };
    row("removed").has(">10<").has("deploy");
    row("added").has(">10<").has("www");
    ada.open("/ssh/admin/policy/file?version=1")
        .has("--from-history 1")
        .lacks("www");
    ada.get("/ssh/admin/policy/file?version=3").expect(404);

    let check = |query: &str| ada.open(&format!("/ssh/admin/policy/check?{query}"));
    let yes = check("user=olga&account=postgres&host=db2&sudo=true");
    yes.has("Yes:</strong> <bdi>olga may use sudo as postgres on db2")
        .has("db2 does not enforce the policy");
    let rule = ada.open(&yes.link_after("id=\"rule\""));
    assert_eq!(rule.has("<tr id=\"L13\">").count("<tr id="), 1);
    check("user=dave&host=new1")
        .has("No:</strong> <bdi>dave may not log in as dave on new1")
        .has("give them in the field Labels");
    check("user=dave&host=new1&labels=env=staging").has("Yes:");
    check("user=dave&host=new1&labels=env=staging&sudo=true").has("but not sudo");
    ada.open("/ssh/admin/policy/who?host=db1")
        .has("1 user can reach <bdi>db1")
        .has("ops-prod")
        .lacks("dave");
    ada.open("/ssh/admin/policy/who?labels=env=prod")
        .has("2 of 2");

    let suspend = "UPDATE policy_state SET suspended = 1";
    portal.ledger.connect().execute(suspend);
    ada.open("/ssh/admin/policy")
        .has("Hosts get no changes")
        .has("<code>sshca-cli policy apply</code>")
        .lacks("in force");
}

#[test]
fn hostile_names_comments_and_reasons_stay_text() {
    let portal = Portal::start("");
    let ada = Visitor::administrator(&portal);
    let db1 = host(&portal, "db1", "prod");
    let policy = format!(
        "{POLICY}# {HOSTILE}\n[[rule]]\nname = '{HOSTILE_USER}'\nusers = ['{HOSTILE_USER}']\n\
         groups = ['{HOSTILE_USER}']\nhosts = '*'\naccounts = ['www']\n"
    );
    apply(&portal, &policy, &["--reason", "\"><b class=injected>"]);
    let state = json!({"mode": "observe", "problem": HOSTILE});
    report(&portal, &db1, HOSTILE, state);

    let user = encoded(HOSTILE_USER);
    for path in [
        "hosts",
        "policy",
        "policy/file",
        "policy/history",
        "policy/change",
        "policy/who?host=db1",
        &format!("policy/check?user={user}&account=www&host=db1"),
    ] {
        ada.open(&format!("/ssh/admin/{path}"))
            .has("class=injected&#62;")
            .lacks("\u{202e}");
    }
    ada.open("/ssh/admin/policy/file").has("\\u{202e}");

    let text = encoded(HOSTILE);
    for (path, status) in [
        (format!("admin/policy/file?find={text}"), 200),
        (format!("admin/policy/check?user={text}&host=db1"), 400),
        (format!("admin/policy/who?host={text}&labels={text}"), 400),
        (format!("my/why?host=db1&account={text}"), 400),
    ] {
        Html::of(ada.get(&format!("/ssh/{path}")), status).has("class=injected&#62;");
    }
    let form = [("name", "db1"), ("labels", HOSTILE), ("shown", HOSTILE)];
    Html::of(ada.post("/ssh/admin/hosts/labels", &form), 400).has("is not a label");
    Visitor::user(&portal, HOSTILE_USER)
        .open(&format!("/ssh/my/access?find={text}"))
        .has("None of your hosts");
}

#[test]
fn a_user_sees_their_own_access_and_nobody_elses() {
    let portal = Portal::start("");
    let dave = Visitor::user(&portal, "dave");
    let sign = |key: &str, flags: &[&str]| {
        let file = format!("{key}.pub");
        portal.cli_json(&[&["sign", &file, "--user", "dave", "--label", key], flags].concat())
    };
    portal.new_key("laptop");
    let old = sign("laptop", &[]);
    dave.open("/ssh").lacks("/ssh/my/access").lacks("renew");
    dave.open("/ssh/my/access").has("has no access policy");

    host(&portal, "db1", "prod");
    host(&portal, "stage1", "staging");
    let stage2 = host(&portal, "stage2", "staging");
    apply(&portal, POLICY, &[]);
    report(&portal, &stage2, "9.9.9", json!({"mode": "enforce"}));
    wait_until("the certificate is marked", || {
        dave.open("/ssh").0.contains("needs renewal")
    });
    let page_of = |it: &Value| format!("/ssh/my/certificate?serial={}", text(it, "serial"));
    dave.open(&page_of(&old))
        .has("from before the access policy");
    let renewed = sign("laptop", &[]);
    portal.new_key("ci");
    let narrow = sign("ci", &["--principal", "dave"]);
    dave.open("/ssh")
        .lacks("renew")
        .has("what the policy gives you")
        .has("and no other account");
    dave.open(&page_of(&narrow))
        .has("only the accounts that it names");

    // The certificate does not name deploy.
    let token = |certificate: &Value| {
        let serial = text(certificate, "serial");
        let form = [
            ("serial", &*serial),
            ("service", "sshd"),
            ("host", "stage2"),
            ("account", "deploy"),
        ];
        dave.post("/ssh/my/token", &form)
    };
    Html::of(token(&renewed), 200).has("<bdi>deploy</bdi>");
    Html::of(token(&narrow), 403).has("only for the accounts that it names");

    let access = dave.open("/ssh/my/access?user=olga");
    assert_eq!(access.has("ssh -l deploy stage1").count("<pre>ssh -l"), 4);
    for foreign in ["olga", "ops", "postgres", "db1", "prod"] {
        access.lacks(foreign);
    }
    dave.open("/ssh/my/access?find=GE2")
        .has("ssh -l dave stage2")
        .lacks("stage1");
    Visitor::user(&portal, "olga")
        .open("/ssh/my/access")
        .has("ssh -l postgres db1")
        .lacks("stage");
    Visitor::user(&portal, "nina")
        .open("/ssh/my/access")
        .has("gives you no account");

    // That db1 is open to any certificate is not for dave to learn.
    dave.open("/ssh/my/why?user=olga&host=db1&account=postgres")
        .has("No:</strong> <bdi>dave may not log in as postgres on db1")
        .has("No rule allows it")
        .lacks("olga")
        .lacks("enforce");
    dave.open("/ssh/my/why?host=stage1&account=deploy")
        .has("Yes:");
}

#[test]
fn a_host_gets_only_the_labels_that_an_administrator_types() {
    let portal = Portal::start("");
    let ada = Visitor::administrator(&portal);
    let propose = || {
        let form = [("client_id", "pam-access"), ("labels", "env=wanted")];
        let started = portal.post("/oauth2/device").form(&form).send();
        text(&started.expect(200).json(), "user_code")
    };
    let approve = |code: &str, labels: &str| {
        let fixed = [("action", "approve"), ("name", "db1"), ("replace", "true")];
        ada.post(
            "/device",
            &[&fixed[..], &[("user_code", code), ("labels", labels)]].concat(),
        )
    };
    let code = propose();
    ada.open(&format!("/device?user_code={code}&labels=env=planted"))
        .has(">env=wanted</dd>")
        .has("name=\"labels\" value=\"\"")
        .lacks("planted");
    approve(&code, "").expect(303);
    assert_eq!(labels(&portal), json!({}));

    let code = propose();
    Html::of(approve(&code, "env"), 400)
        .has("is not a label")
        .has("value=\"env\"");
    approve(&code, "env=prod, role=db").expect(303);
    assert_eq!(labels(&portal), json!({"env": "prod", "role": "db"}));
    ada.open("/ssh/admin/hosts/labels?name=db1&labels=env=planted&force=true")
        .has(">env=prod\ngroup=default\nrole=db</textarea>")
        .lacks("planted")
        .lacks("id=\"force\"");
    ada.get("/ssh/admin/hosts/labels?name=db2").expect(404);
}

#[test]
fn labels_that_would_lock_everybody_out_need_force() {
    let portal = Portal::start("");
    let ada = Visitor::administrator(&portal);
    let db1 = host(&portal, "db1", "prod");
    apply(&portal, POLICY, &[]);
    report(&portal, &db1, "9.9.9", json!({"mode": "enforce"}));
    let save = |labels: &str, force: &str| {
        let shown = ("shown", "env=prod\r\ngroup=default");
        let form = [("name", "db1"), shown, ("labels", labels), ("force", force)];
        ada.post("/ssh/admin/hosts/labels", &form)
    };
    let bundle = || portal.get("/ssh/bundle").send().expect(200).body;

    Html::of(save("env=prod", "false"), 400)
        .has("Every host has a group")
        .lacks("id=\"force\"");
    Html::of(save("group=default", "false"), 409)
        .has("would let nobody reach db1")
        .has("id=\"force\"");
    assert_eq!(labels(&portal), json!({"env": "prod"}));

    // What another administrator changes while the form is open stays changed.
    portal.cli(&["hosts", "label", "db1", "env=staging", "rack=7"]);
    save("env=prod\r\ngroup=default\r\nrole=db", "false").expect(303);
    let merged = json!({"env": "staging", "rack": "7", "role": "db"});
    assert_eq!(labels(&portal), merged);

    let before = bundle();
    save("group=default", "true").expect(303);
    assert!(bundle() != before, "hosts were not told");
    ada.open("/ssh/admin/hosts")
        .has(">rack=7<")
        .has(">enforces<")
        .has("9.9.9")
        .lacks("env=");
}

#[test]
fn long_files_and_long_answers_come_a_page_at_a_time() {
    let portal = Portal::start("");
    let ada = Visitor::administrator(&portal);
    let users = Vec::from_iter((0..120).map(|number| format!("user{number:03}")));
    let accounts = Vec::from_iter((0..101).map(|number| format!("app{number:03}")));
    let policy = format!(
        "version = 1\n# {}\n{}[[rule]]\nname = 'all'\nusers = {}\nhosts = '*'\naccounts = {}\n",
        "x".repeat(600_000),
        "#\n".repeat(600),
        json!(users),
        json!(accounts),
    );
    host(&portal, "db1", "prod");
    apply(&portal, &policy, &[]);

    for path in ["/ssh/admin/policy/file", "/ssh/admin/policy/change"] {
        let first = ada.open(path);
        assert!(first.0.len() < 600_000);
        let second = ada.open(&first.link_after("rel=\"next\""));
        assert_eq!(second.lacks("user119").count("<tr"), 500);
        let third = ada.open(&second.link_after("rel=\"next\""));
        third.has("user119").lacks("rel=\"next\"");
    }
    ada.open("/ssh/admin/policy/file?line=605").has("user119");

    let who = ada.open("/ssh/admin/policy/who?host=db1");
    assert_eq!(who.has("120 users").count("<th scope=\"row\">"), 50);
    ada.open(&who.link_after("rel=\"next\""))
        .has("app050")
        .lacks("app049");
    let user = Visitor::user(&portal, "user007");
    let access = user.open("/ssh/my/access?page=3");
    assert_eq!(access.has("And 1 more").count("<pre>ssh -l"), 1);
}
