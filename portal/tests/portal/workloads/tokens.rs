//! Which tokens get a certificate, and what it holds.

use std::thread;

use serde_json::{Value, json};
use sshca_formats::{Certificate, Proof, Signer};
use sshca_tests::{CiPlatform, Health, Vendor};

use super::{VENDORS, count, key, order, refused, rule, save_keys, serve, sign, start};
use crate::{
    serving::sign_laptop,
    sign_on::mock::Mock,
    support::{Answer, wait_until},
};

fn certificate(answer: Answer) -> Certificate {
    serde_json::from_value(answer.expect(200).json()["certificate"].clone()).unwrap()
}

#[test]
fn a_ci_token_works_once_even_after_a_restart_and_a_pods_works_again() {
    for vendor in VENDORS {
        let (platform, mut portal) = start(vendor);
        let token = platform.token(&portal.url, 9071, &json!({}));
        let terms = certificate(order(&portal, &token, 1).send())
            .terms()
            .clone();
        assert_eq!(terms.principals, ["deploy"]);
        // Fifteen minutes, and five before for a host whose clock is behind.
        assert_eq!(terms.valid_before - terms.valid_after, 20 * 60);
        portal.restart();
        let again = order(&portal, &token, 2).send();
        match vendor {
            Vendor::Kubernetes => drop(again.expect(200)),
            _ => refused(again, 409, "already used"),
        }

        let trail = portal.cli_json(&["audit", "--user=deploy-app"])["entries"].take();
        assert_eq!(trail.as_array().unwrap().len(), 2);
        for entry in trail.as_array().unwrap() {
            assert!(
                entry["detail"].as_str().unwrap().contains("9071\""),
                "{entry}"
            );
        }
        let signature = token.rsplit('.').next().unwrap();
        assert!(!portal.log().contains(signature));
        assert!(!String::from_utf8_lossy(&portal.ledger.stored_bytes()).contains(signature));
    }
}

#[test]
fn a_token_must_be_current_ours_and_match_exactly() {
    let (platform, portal) = start(Vendor::GitHub);
    let past = sshca_system::now() - 3600;
    for (changes, status, reason) in [
        (
            json!({"aud": "https://github.com/acme"}),
            401,
            "its audience must be http://127",
        ),
        (
            json!({"aud": format!("{}/", portal.url)}),
            401,
            "another audience",
        ),
        (json!({"exp": past}), 401, "has expired"),
        (json!({"exp": null}), 401, "no valid exp"),
        (
            json!({"iss": "https://ci.example"}),
            401,
            "has the issuer \"https://ci.example\"",
        ),
        (
            json!({"repository_id": "42421"}),
            403,
            "no [[workload]] matches",
        ),
        (
            json!({"repository_id": ["4242"]}),
            403,
            "no [[workload]] matches",
        ),
        (
            json!({"ref": "refs/heads/Main"}),
            403,
            "ref \"refs/heads/Main\"",
        ),
        (json!({"ref": null}), 403, "no [[workload]] matches"),
    ] {
        refused(sign(&portal, &platform, &changes), status, reason);
    }
    portal.wait_for_log(r#""nearest":"deploy-app","differs_in":"ref""#);
    let stranger = CiPlatform::start(Vendor::GitHub);
    stranger.state().key = 1;
    let same_name = json!({"iss": platform.issuer});
    refused(
        sign(&portal, &stranger, &same_name),
        401,
        "does not publish",
    );
    refused(
        order(&portal, "a.b.c", 1).send(),
        401,
        "not a well-formed JWT",
    );
    assert_eq!(count(&portal, "active"), 0);
    sign(&portal, &platform, &json!({})).expect(200);

    let for_key = format!("{}#{}", portal.url, key(3).public_key().fingerprint());
    let token = platform.token(&for_key, 1, &json!({}));
    refused(order(&portal, &token, 4).send(), 401, "another audience");
    order(&portal, &token, 3).send().expect(200);
}

#[test]
fn a_pull_or_merge_request_needs_a_rule_that_asks_for_it() {
    let (github, gitlab) = (
        CiPlatform::start(Vendor::GitHub),
        CiPlatform::start(Vendor::GitLab),
    );
    let rules = [
        github.rule("deploy-app"),
        gitlab.rule("deploy-app"),
        rule(
            &github.issuer,
            "preview",
            "repository_id = 5, event_name = 'pull_request_target'",
        ),
        rule(
            &gitlab.issuer,
            "preview",
            "project_id = 5, pipeline_source = 'merge_request_event'",
        ),
        rule(
            &gitlab.issuer,
            "forks",
            "project_id = 6, job_project_id = 5, pipeline_source = 'merge_request_event'",
        ),
    ];
    let portal = serve(&github, &rules.concat());
    let pull = |id| json!({"event_name": "pull_request_target", "repository_id": id});
    refused(
        sign(&portal, &github, &pull("4242")),
        403,
        "name `event_name`",
    );
    sign(&portal, &github, &pull("5")).expect(200);
    for event in ["workflow_run", "issue_comment"] {
        refused(
            sign(&portal, &github, &json!({"event_name": event})),
            403,
            "name `event_name`",
        );
    }
    refused(
        sign(
            &portal,
            &gitlab,
            &json!({"pipeline_source": "parent_pipeline"}),
        ),
        403,
        "name `pipeline_source`",
    );

    let merge = |from: &str, runs_in: Option<&str>| {
        let claims = json!({"pipeline_source": "merge_request_event", "project_id": from, "job_project_id": runs_in});
        sign(&portal, &gitlab, &claims)
    };
    refused(merge("4242", None), 403, "name `pipeline_source`");
    refused(merge("5", Some("666")), 403, "name `job_project_id`");
    assert_eq!(
        merge("5", Some("5")).expect(200).json()["record"]["user"],
        "preview"
    );
    assert_eq!(
        merge("6", Some("5")).expect(200).json()["record"]["user"],
        "forks"
    );
}

#[test]
fn the_order_of_rules_decides_neither_the_user_nor_the_role() {
    let platform = CiPlatform::start(Vendor::GitLab);
    let rules = [
        platform.rule("deploy-app"),
        rule(
            &platform.issuer,
            "other",
            "project_id = 4242, runner_id = 2",
        ),
        rule(
            &platform.issuer,
            "deploy-app",
            "project_id = 4242, runner_id = 3",
        )
        .replace("'ci'", "'long'"),
        "max-validity = '2h'\n".to_owned(),
    ];
    let portal = serve(&platform, &rules.concat());
    portal.wait_for_log("could match the same token");
    refused(
        sign(&portal, &platform, &json!({"runner_id": 2})),
        403,
        "matches both",
    );
    refused(
        sign(&portal, &platform, &json!({"runner_id": 3})),
        403,
        "roles: ci, long",
    );

    let ask = |token: &str, role: &str| {
        let order = json!({"token": token, "public_key": key(1).public_key(), "role": role, "validity_seconds": 86400});
        portal.post("/api/v1/workload/sign").json(&order).send()
    };
    let hours = |answer| {
        let terms = certificate(answer).terms().clone();
        (terms.valid_before - terms.valid_after) / 3600
    };
    let token = platform.token(&portal.url, 1, &json!({}));
    refused(ask(&token, "long"), 403, "roles: ci");
    assert_eq!(hours(ask(&token, "ci")), 1);
    // A refusal does not spend the token.
    let token = platform.token(&portal.url, 1, &json!({"runner_id": 3}));
    refused(ask(&token, "long"), 403, "no role");
    portal.cli(&["role", "set", "long"]);
    assert_eq!(hours(ask(&token, "long")), 2);
}

#[test]
fn parallel_jobs_meet_no_quota_and_supersede_nothing_until_a_lock() {
    let (platform, portal) = start(Vendor::GitHub);
    portal.cli(&["config", "set", "max-active-certificates", "1"]);
    portal.cli(&["config", "set", "max-daily-certificates", "1"]);
    thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| sign(&portal, &platform, &json!({})).expect(200));
        }
    });
    assert_eq!(count(&portal, "active"), 8);
    portal.cli(&["lock", "deploy-app"]);
    assert_eq!(count(&portal, "revoked"), 8);
    refused(sign(&portal, &platform, &json!({})), 403, "is locked");
}

#[test]
fn a_ban_ends_the_tokens_that_pods_had_before_it() {
    let (cluster, portal) = start(Vendor::Kubernetes);
    let stolen = cluster.token(&portal.url, 1, &json!({"iat": sshca_system::now() - 10}));
    order(&portal, &stolen, 1).send().expect(200);
    let banned = key(1).public_key().fingerprint().to_string();
    portal.cli(&["revoke", "--key", &banned]);
    refused(order(&portal, &stolen, 2).send(), 403, "restart the pod");
    let next = cluster.token(&portal.url, 1, &json!({"iat": sshca_system::now()}));
    order(&portal, &next, 2).send().expect(200);
}

#[test]
fn clusters_of_one_name_are_told_apart_by_their_keys_files() {
    let [first, second] = [(); 2].map(|()| CiPlatform::start(Vendor::Kubernetes));
    second.state().key = 1;
    let mut portal = serve(&first, &first.rule("deploy-app"));
    refused(sign(&portal, &second, &json!({})), 401, "does not publish");
    let other_account =
        json!({"kubernetes.io": {"namespace": "ops", "serviceaccount": {"name": "default"}}});
    refused(
        sign(&portal, &first, &other_account),
        403,
        "no [[workload]] matches",
    );

    save_keys(&portal, "second.jwks", &second);
    let rule = second.rule("second").replace("cluster.jwks", "second.jwks");
    portal.configure(&(first.rule("deploy-app") + &rule));
    portal.restart();
    for (cluster, user) in [(&first, "deploy-app"), (&second, "second")] {
        assert_eq!(
            sign(&portal, cluster, &json!({})).expect(200).json()["record"]["user"],
            user
        );
        refused(
            sign(&portal, cluster, &json!({"aud": ["api"]})),
            401,
            "another audience",
        );
    }
    save_keys(&portal, "cluster.jwks", &second);
    refused(sign(&portal, &first, &json!({})), 401, "does not publish");
}

#[test]
fn an_issuer_that_hangs_holds_up_neither_people_nor_other_issuers() {
    let (stuck, sound) = (
        CiPlatform::start(Vendor::GitHub),
        CiPlatform::start(Vendor::GitLab),
    );
    let (down, provider) = (CiPlatform::start(Vendor::Forgejo), Mock::start());
    let config = [
        stuck.rule("a"),
        sound.rule("b"),
        down.rule("c"),
        provider.config("corp", ""),
    ];
    (stuck.state().health, down.state().health) = (Health::Silent, Health::Down);
    let portal = serve(&sound, &config.concat());
    let token = stuck.token(&portal.url, 1, &json!({}));
    for _ in 0..20 {
        let call = order(&portal, &token, 1);
        thread::spawn(move || call.try_send());
    }
    wait_until("the issuer is asked", || stuck.state().ignored > 0);
    let person = provider.token("alice", &json!({}));
    portal.get("/ssh/whoami").bearer(&person).send().expect(200);
    sign(&portal, &sound, &json!({})).expect(200);
    refused(sign(&portal, &down, &json!({})), 503, "cannot get the keys");
}

#[test]
fn a_key_revokes_only_its_own_certificate_and_only_a_workloads() {
    let (platform, portal) = start(Vendor::GitHub);
    let get = |number| {
        certificate(order(&portal, &platform.token(&portal.url, 1, &json!({})), number).send())
    };
    let (own, others) = (get(1), get(2));
    let revoke = |certificate: Value, key: &dyn Signer, namespace| {
        let proof = Proof::make(key, namespace, sshca_system::now() * 1000).unwrap();
        let body = json!({"certificate": certificate, "proof": proof.to_string()});
        portal.post("/api/v1/workload/revoke").json(&body).send()
    };
    let logout = Proof::NAMESPACE_LOGOUT;
    refused(revoke(json!(others), &key(1), logout), 403, "another key");
    refused(
        revoke(json!(own), &key(1), Proof::NAMESPACE_V3),
        403,
        "does not verify",
    );
    let mut terms = others.terms().clone();
    terms.key = key(1).public_key().clone();
    let forged = Certificate::sign(&terms, [0; 32], &key(1)).unwrap();
    refused(
        revoke(json!(forged), &key(1), logout),
        403,
        "not one that this CA gave",
    );
    sign_laptop(&portal);
    let read = |name| std::fs::read_to_string(portal.path(name)).unwrap();
    let laptop = sshca_formats::PrivateKey::read(read("laptop").as_bytes(), None).unwrap();
    let persons = json!(read("laptop-cert.pub").trim());
    refused(
        revoke(persons, &laptop, logout),
        403,
        "not one that this CA gave",
    );
    assert_eq!(count(&portal, "revoked"), 0);

    revoke(json!(own), &key(1), logout).expect(200);
    assert_eq!(
        (count(&portal, "revoked"), count(&portal, "active")),
        (1, 1)
    );
}

#[test]
fn a_used_token_cannot_fill_the_audit_trail() {
    let (platform, portal) = start(Vendor::GitLab);
    let (token, began) = (
        platform.token(&portal.url, 1, &json!({})),
        std::time::Instant::now(),
    );
    order(&portal, &token, 1).send().expect(200);
    for _ in 0..200 {
        refused(order(&portal, &token, 2).send(), 409, "already used");
    }
    let allowed = 31 + began.elapsed().as_secs() / 2;
    let audited = portal
        .cli(&["audit", "--json", "--limit=1000"])
        .matches("already used")
        .count() as u64;
    assert!((30..=allowed).contains(&audited), "{audited}");
}

#[test]
fn a_restore_ends_the_tokens_whose_use_it_may_have_forgotten() {
    let (platform, portal) = start(Vendor::GitLab);
    sign(&portal, &platform, &json!({})).expect(200);
    portal.cli(&["backup", "backup"]);
    let token = platform.token(
        "https://ssh.example.com",
        2,
        &json!({"iat": sshca_system::now() - 10}),
    );
    let site = crate::support::Site::without_ca();
    site.cli(&["restore", portal.path("backup").to_str().unwrap()]);
    site.cli(&["import", "bundle", "--none"]);
    site.configure(&format!(
        "url = 'https://ssh.example.com'\n{}",
        platform.rule("deploy-app")
    ));
    let restored = site.serve(&[]);
    refused(order(&restored, &token, 2).send(), 403, "was restored");
    order(
        &restored,
        &platform.token(
            "https://ssh.example.com",
            3,
            &json!({"iat": sshca_system::now()}),
        ),
        2,
    )
    .send()
    .expect(200);
}
