use super::*;

fn signed_token(portal: &Portal, who: &User, account: &str, host: &str, service: &str) -> Answer {
    let order = json!({"fingerprint": who.fingerprint, "host": host, "account": account, "service": service});
    portal
        .post("/api/v1/token")
        .bearer(&who.token)
        .json(&order)
        .send()
}

#[test]
fn it_decides_tokens_and_central_checks_only_for_hosts_that_enforce_it() {
    let portal = Portal::start("");
    let early = user(&portal, "erin", "--group dev");
    apply(&portal, POLICY);
    let hosts = [
        ("web1", "staging", Some("enforce")),
        ("db1", "prod", Some("enforce")),
        ("db2", "prod", Some("observe")),
        ("db3", "prod", None),
    ];
    let [web1, db1, db2, db3] =
        hosts.map(|(name, env, mode)| (name, host(&portal, name, env, mode)));
    let (dave, olga) = (
        user(&portal, "dave", "--group dev --admin"),
        user(&portal, "olga", ""),
    );
    let mallory = user(&portal, "mallory", "--group ops");
    let ivan = user(&portal, "ivan", "--group dev --group interns");

    for (who, account, (name, host), login, sudo) in [
        (&dave, "deploy", &web1, true, false),
        (&dave, "dave", &db1, false, false),
        (&olga, "deploy", &db1, true, true),
        (&olga, "root", &db1, false, false),
        (&mallory, "mallory", &db1, false, false),
        (&ivan, "ivan", &web1, false, false),
        (&early, "erin", &web1, false, false),
        // The others neither gain nor lose.
        (&olga, "deploy", &db2, false, false),
        (&olga, "olga", &db3, true, false),
        (&ivan, "ivan", &db2, true, false),
        (&early, "erin", &db3, true, false),
    ] {
        let case = format!("{} as {account} on {name}", who.fingerprint);
        assert_eq!(
            authorized(&portal, host, who, account),
            (login, sudo),
            "{case}"
        );
        for (service, allowed) in [("sshd", login), ("sudo", sudo)] {
            let status = signed_token(&portal, who, account, name, service).status;
            assert_eq!(status, if allowed { 200 } else { 403 }, "{case}, {service}");
        }
        let central = portal
            .post("/pam")
            .bearer(&who.token)
            .json(&json!({"account": account}));
        let spending = json!({"token": central.send().expect(200).json()["token"], "fingerprint": who.fingerprint});
        let verdict = call(&portal, host, "/pam/verify", &spending)
            .expect(200)
            .json();
        assert_eq!(verdict["valid"], login, "{case}, centrally");
    }
    assert_says(
        signed_token(&portal, &ivan, "ivan", "web1", "sshd"),
        403,
        "no-interns",
    );
    assert_says(
        signed_token(&portal, &early, "erin", "web1", "sshd"),
        403,
        "signed before there was one",
    );

    // The same goes for the command on the CA's own machine.
    let token = |host| format!("token --user dave --key dave.pub --account deploy --host {host}");
    portal.cli(&words(&token("web1")));
    portal.assert_cli_refuses(
        &words(&token("db1")),
        "the access policy does not give \"dave\" a login",
    );
    portal.cli(&words("sign dave.pub --user dave --principal dave"));
    portal.assert_cli_refuses(
        &words(&token("web1")),
        "only for the accounts that it names",
    );
    assert_eq!(authorized(&portal, &web1.1, &dave, "dave"), (true, false));

    report(&portal, "db1", &db1.1, None);
    assert_eq!(authorized(&portal, &db1.1, &olga, "deploy"), (false, false));
}

#[test]
fn a_one_time_password_needs_a_rule_on_a_host_that_enforces() {
    let portal = Portal::start("");
    apply(&portal, POLICY);
    let role = json!({"users": ["*"], "principals": ["deploy"], "one-time-passwords": {"networks": ["192.0.2.0/24"]}});
    std::fs::write(portal.path("role.json"), role.to_string()).unwrap();
    portal.cli(&words("role set otp --file role.json"));
    let (dave, olga) = (
        user(&portal, "dave", "--group dev"),
        user(&portal, "olga", ""),
    );
    let spend = |who: &User, host: &Value| {
        let creds = portal
            .post("/v1/ssh/creds/otp")
            .bearer(&who.token)
            .json(&json!({"ip": "192.0.2.1"}));
        let password = &creds.send().expect(200).json()["data"]["key"];
        let login = json!({"password": password, "account": "deploy", "addresses": ["192.0.2.1"]});
        call(&portal, host, "/api/v1/hosts/one-time-password", &login)
    };
    let enforcing = host(&portal, "db1", "prod", Some("enforce"));
    assert_says(
        spend(&dave, &enforcing),
        200,
        "the access policy does not give",
    );
    assert_says(spend(&olga, &enforcing), 200, "\"valid\":true");
    assert_says(
        spend(&dave, &host(&portal, "db2", "prod", None)),
        200,
        "\"valid\":true",
    );
}

#[test]
fn administrators_work_through_the_portal_and_users_ask_only_about_themselves() {
    let portal = Portal::start("[[rule]]\ngroups = ['dev']\nhost-groups = ['*']");
    let (ada, dave) = (
        api_token(&portal, "--user ada --admin"),
        user(&portal, "dave", "--group dev"),
    );
    let run = |token: &str, line: &str| {
        let output = crate::remote::through(&portal, token, line);
        (
            output.status.code().unwrap(),
            String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
        )
    };
    let ends = |token: &str, line: &str, status, part: &str| {
        let (found, said) = run(token, line);
        assert!(
            found == status && said.contains(part),
            "{line}: {found}: {said}"
        );
    };
    host(&portal, "web1", "staging", Some("enforce"));
    host(&portal, "db1", "prod", None);
    // Larger than any other request may be.
    std::fs::write(
        portal.path("policy.toml"),
        format!("{POLICY}{}", "# padding\n".repeat(150_000)),
    )
    .unwrap();
    ends(&dave.token, "policy apply policy.toml --dry-run", 1, "");
    ends(
        &ada,
        "policy apply policy.toml --dry-run",
        0,
        "On 2 registered hosts",
    );
    ends(&ada, "policy apply policy.toml", 0, "as version 1");
    std::fs::write(portal.path("empty.toml"), "version = 1").unwrap();
    ends(
        &ada,
        "policy apply empty.toml",
        1,
        "nobody could reach 2 hosts any more: db1, web1",
    );

    for line in [
        "policy status",
        "policy history",
        "policy who web1",
        "policy who",
        "policy access --user dave",
        "policy check dave deploy@web1",
    ] {
        let line = format!("{line} --json");
        assert_eq!(
            crate::remote::through(&portal, &ada, &line).stdout,
            portal.cli(&words(&line)).into_bytes(),
            "{line}"
        );
    }
    ends(&ada, "policy import", 0, "name = \"imported-1\"");
    ends(
        &ada,
        "policy check olga olga@db1",
        0,
        "db1 does not enforce the policy",
    );
    ends(&ada, "policy status", 0, "db1   9.9.9    not enforced");
    ends(&ada, "policy who --label env=staging", 0, "dave  deploy");

    ends(&dave.token, "policy access", 0, "web1");
    ends(
        &dave.token,
        "policy check deploy@web1",
        0,
        "the rule \"dev\" allows it",
    );
    let (status, said) = run(&dave.token, "policy check dave@db1");
    assert!(
        status == 1 && said.contains("no rule allows it") && !said.contains("enforce"),
        "{said}"
    );
    for line in [
        "policy check olga olga@db1",
        "policy access --user olga",
        "policy who",
        "policy show",
        "hosts label db1 env=staging",
    ] {
        ends(&dave.token, line, 1, "needs an administrator");
    }

    ends(
        &ada,
        "hosts label web1 --remove env",
        1,
        "would let nobody reach web1",
    );
    ends(
        &ada,
        "hosts label web1 name=db1",
        1,
        "not a label that can be set",
    );
    ends(
        &ada,
        "hosts label web1 group=lab --remove env --force",
        0,
        "web1 has the labels group=lab name=web1",
    );
    ends(
        &dave.token,
        "policy check deploy@web1",
        1,
        "no rule allows it",
    );

    for line in [
        "policy_version 1",
        "policy_hosts{mode=\"none\"} 1",
        "policy_hosts_behind 1",
        "certificates_without_owner 1",
    ] {
        wait_until(line, || {
            portal
                .get("/metrics")
                .send()
                .text()
                .contains(&format!("sshca_portal_{line}\n"))
        });
    }
}

#[test]
fn check_warns_while_no_host_asks_the_portal_about_its_rules() {
    let portal = Portal::start("[[rule]]\ngroups = ['ops']\nhost-groups = ['*']");
    let warns = || {
        let output = portal.portal_command().arg("check").output().unwrap();
        assert!(output.status.success());
        String::from_utf8_lossy(&output.stderr).contains("bind no host")
    };
    let web1 = host(&portal, "web1", "prod", None);
    assert!(warns());
    call(
        &portal,
        &web1,
        "/api/v1/hosts/report",
        &json!({"bundle_version": "1", "authorizes": true}),
    )
    .expect(200);
    wait_until("the warning ends", || !warns());
}

#[test]
fn a_host_that_was_moved_to_another_group_is_judged_by_the_new_one() {
    let portal = Portal::start("[[rule]]\ngroups = ['dev']\nhost-groups = ['prod']");
    let (web1, dave) = (
        enrol(&portal, "web1", "web"),
        user(&portal, "dave", "--group dev"),
    );
    let ask = |group: &str| {
        let question =
            json!({"user": "dave", "fingerprint": dave.fingerprint, "server_group": group});
        call(&portal, &web1, "/pam/authorize", &question)
    };
    assert_says(ask("prod"), 403, "not authorized for server_group");
    assert_eq!(ask("web").expect(200).json()["authorized"], false);
    portal.cli(&words("hosts label web1 group=prod"));
    assert_eq!(ask("web").expect(200).json()["authorized"], true);
}
