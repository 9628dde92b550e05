//! The token, searches, and what is stored. `make conformance` runs scim2-tester.

use sshca_portal::{Access, route_table};

use super::*;

const ENTERPRISE: &str = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";

#[test]
fn a_scim_token_opens_scim_and_nothing_else_until_it_is_revoked() {
    let company = Company::start("[limits]\nfailed-authentications-per-minute = 100000");
    let is_guarded = |route: &sshca_portal::Route| route.access != Access::Public;
    for route in route_table().into_iter().filter(is_guarded) {
        let status = |token: &str| {
            let call = company
                .portal
                .call(route.method, &route.path.replace(['{', '}'], ""));
            call.bearer(token).send().status
        };
        match route.path.starts_with("/scim/v2/") {
            true => assert_ne!(status(&company.token), 401, "{route:?}"),
            false => assert_eq!(
                status(&company.token),
                status("sshca_api_unknown"),
                "{route:?}"
            ),
        }
    }
    // Release 0.1.0 finds an API token by its prefix and by this column.
    let rows = company.portal.ledger.connect();
    let kinds = rows
        .read_contents(&rows.contents_query(|table| (table == "credentials").then_some("kind")));
    assert!(
        kinds.iter().all(|(_, kind)| kind.contains("scim-token")),
        "{kinds:?}"
    );
    assert!(!kinds.is_empty() && company.token.starts_with("sshca_scim_"));

    let usage = company
        .portal
        .try_cli(&words("api-token create --scim --admin"));
    assert_eq!(usage.status.code(), Some(2));
    company.user("ann");
    let listed = &company.report("api-token list")["api_tokens"][0];
    assert_eq!(listed["scim"], true);
    company.cli(&format!("api-token revoke {}", text(listed, "id")));
    refused(
        company.send("GET", "/Users", &Value::Null),
        401,
        "api-token create --scim",
    );
    let warning = &company.report("status")["scim"]["warnings"][0];
    assert!(warning.as_str().unwrap().contains("leavers are not locked"));
}

#[test]
fn searches_answer_with_a_list_in_a_stable_order() {
    let company = Company::start("");
    let users = ["Carl", "ann", "bea"].map(|name| {
        let emails = json!([{"type": "work", "value": format!("{name}@example.com")}]);
        company.create(
            "/Users",
            &json!({"userName": name, "externalId": format!("x-{name}"), "emails": emails}),
        )
    });
    company.set(&users[0], &json!({"title": "changed"}));
    company.create(
        "/Groups",
        &json!({"displayName": "Dev Team", "members": [{"value": id(&users[1])}]}),
    );
    let found = |endpoint: &str, filter: &str, more: &str| {
        let filter: String = url::form_urlencoded::byte_serialize(filter.as_bytes()).collect();
        company.get(&format!(
            "{endpoint}?aadOptscim062020&filter={filter}{more}"
        ))
    };
    #[rustfmt::skip]
    let table = [
        (r#"userName eq "carl""#, "", 1, vec!["Carl"]),
        (r#"userName eq "d5f1b0a6-random""#, "", 0, vec![]),
        (r#"userName eq "' OR 1=1 \u0000""#, "", 0, vec![]),
        (r#"externalId eq "x-ann""#, "", 1, vec!["ann"]),
        (r#"emails[type eq "work"].value eq "bea@example.com""#, "", 1, vec!["bea"]),
        (r#"userName eq "ann" and externalId eq "x-bea""#, "", 0, vec![]),
        (r#"userName eq "ann" or externalId eq "x-bea""#, "&startIndex=2", 2, vec!["bea"]),
        ("", "&startIndex=1&count=100", 3, vec!["Carl", "ann", "bea"]),
        ("", "&startIndex=2&count=1", 3, vec!["ann"]),
        ("", "&startIndex=-5&count=0", 3, vec![]),
    ];
    for (filter, more, total, names) in table {
        let list = found("/Users", filter, more);
        let resources = list["Resources"].as_array().unwrap();
        assert_eq!(
            Vec::from_iter(resources.iter().map(|it| text(it, "userName"))),
            names,
            "{filter}{more}"
        );
        assert_eq!(
            [&list["totalResults"], &list["itemsPerPage"]],
            [total, names.len()]
        );
    }
    let group = |filter: &str, more| found("/Groups", filter, more)["Resources"][0].clone();
    let bare = group(
        r#"displayName eq "dev team""#,
        "&excludedAttributes=members",
    );
    assert!(bare["displayName"] == "Dev Team" && bare.get("members").is_none());
    let with_ann = group(&format!("members[value eq \"{}\"]", id(&users[1])), "");
    assert_eq!(with_ann["members"][0]["value"], id(&users[1]));
    refused(
        company.send("GET", "/Users?filter=userName", &Value::Null),
        400,
        "invalidFilter",
    );
}

#[test]
fn values_come_back_as_they_were_sent_and_a_password_is_dropped() {
    let company = Company::start("");
    let sent = json!({"userName": "Ann", "name": {"familyName": "Ö"}, "custom": [1], "Password": "hunter2-secret"});
    let made = company.send("POST", "/Users", &sent).expect(201);
    assert_eq!(made.header("content-type"), Some("application/scim+json"));
    assert_eq!(
        made.header("location"),
        made.json()["meta"]["location"].as_str()
    );
    let path = format!("/Users/{}", text(&made.json(), "id"));

    let flagged = json!({"name.givenName": "Ann", format!("{ENTERPRISE}:department"): "R&D", "password": "hunter2-secret"});
    company.set(&path, &flagged);
    company.patch(
        &path,
        &json!({"op": "Add", "path": "emails[type eq \"work\"].value", "value": "a@example.com"}),
    );
    let mut stored = company.get(&path);
    stored
        .as_object_mut()
        .unwrap()
        .retain(|name, _| name != "id" && name != "meta");
    let wanted = json!({
        "schemas": ["urn:ietf:params:scim:schemas:core:2.0:User", ENTERPRISE],
        "userName": "Ann", "name": {"familyName": "Ö", "givenName": "Ann"}, "custom": [1],
        "emails": [{"type": "work", "value": "a@example.com"}], ENTERPRISE: {"department": "R&D"},
    });
    assert_eq!(stored, wanted);
    let ledger = company.portal.ledger.stored_bytes();
    assert!(
        !String::from_utf8_lossy(&ledger).contains("hunter2")
            && !company.portal.log().contains("hunter2")
    );
}

#[test]
fn bad_requests_get_scims_errors_and_a_large_group_is_none() {
    let company = Company::start("");
    let ann = company.user("ann");
    company.create("/Groups", &json!({"displayName": "dev"}));
    let many = vec![json!({"op": "add", "path": "title", "value": "x"}); 10_001];
    let big = company.create(
        "/Groups",
        &json!({"displayName": "big", "members": vec![json!({"value": id(&ann)}); 5000]}),
    );
    #[rustfmt::skip]
    let table = [
        ("POST", "/Users", json!({"userName": "ANN"}), 409, "uniqueness"),
        ("POST", "/Groups", json!({"displayName": "Dev"}), 409, "uniqueness"),
        ("POST", "/Users", json!({"userName": 7}), 400, "userName is required"),
        ("POST", "/Users", json!({"userName": "a\u{1b}[2J"}), 400, "must be printable"),
        ("POST", "/Users", json!({"userName": "a", "active": "maybe"}), 400, "true or false"),
        ("POST", "/Users", json!({"userName": "a", "title": "x".repeat(40_000)}), 400, "32 KiB"),
        ("POST", "/Users", json!([]), 400, "invalidSyntax"),
        ("POST", "/Groups", json!({"displayName": "a", "members": ["x"]}), 400, "id as its value"),
        ("PATCH", &ann, json!({}), 400, "Operations"),
        ("PATCH", &big, json!({"Operations": many}), 400, "at most 10000"),
        ("PUT", "/Users/%00", json!({"userName": "a"}), 404, "no such resource"),
        ("DELETE", &ann.replace("Users", "Groups"), Value::Null, 404, "no such resource"),
        ("GET", "/Devices", Value::Null, 404, "no such route"),
        ("DELETE", "/Schemas", Value::Null, 405, "method"),
    ];
    for (method, path, body, status, reason) in table {
        let answer = company.send(method, path, &body);
        assert_eq!(
            answer.json()["status"],
            status.to_string(),
            "{method} {path}"
        );
        refused(answer, status, reason);
    }
    assert_eq!(company.get("/Users")["totalResults"], 1);
}

#[test]
fn long_values_count_against_a_patch_s_work() {
    let company = Company::start("");
    let group = company.create("/Groups", &json!({"displayName": "dev"}));
    let patch = |bytes: usize| {
        let mut operations =
            vec![json!({"op": "add", "path": "x", "value": [{"value": "a".repeat(bytes)}]})];
        operations.extend(vec![
            json!({"op": "remove", "path": r#"x[value eq "b"]"#});
            400
        ]);
        company.try_patch(&group, &json!(operations))
    };
    refused(patch(1 << 20), 400, "fewer operations");
    patch(100).expect(200);
}
