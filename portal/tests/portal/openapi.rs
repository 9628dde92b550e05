//! `/openapi.json` says the same as the routes.

use std::collections::BTreeSet;

use serde_json::Value;
use sshca_portal::{Access, route_table};

use crate::support::Portal;

/// These and what lies under them are for browsers. Every other route must be described.
const PAGES: &[&str] = &[
    "/assets",
    "/device",
    "/login",
    "/logout",
    "/ssh/admin",
    "/ssh/my",
];
const SINGLE_PAGES: &[(&str, &str)] = &[("GET", "/"), ("GET", "/pam"), ("GET", "/ssh")];

pub(crate) fn is_page(method: &str, path: &str) -> bool {
    let under = |page: &&str| {
        path.strip_prefix(page)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    };
    SINGLE_PAGES.contains(&(method, path)) || PAGES.iter().any(under)
}

#[test]
fn describes_every_route_but_the_pages_and_who_may_use_it() {
    let portal = Portal::start("");
    let document = portal.get("/openapi.json").send().expect(200).json();
    assert_eq!(document["openapi"], "3.1.0");
    assert_eq!(document["servers"][0]["url"], portal.url);

    let mut described = BTreeSet::new();
    let mut ids = BTreeSet::new();
    for (path, operations) in document["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            assert!(
                ids.insert(operation["operationId"].as_str().unwrap()),
                "{path} repeats an id"
            );
            let first = operation["security"][0]
                .as_object()
                .and_then(|need| need.iter().next());
            let access = match first {
                // OpenAPI has no scheme for a credential in the body.
                None if path == "/pam/heartbeat" => Access::Host,
                None => Access::Public,
                Some((scheme, _)) if scheme == "host" => Access::Host,
                Some((_, roles)) if roles[0] == "administrator" => Access::Admin,
                Some(_) => Access::User,
            };
            described.insert(format!("{} {path} {access:?}", method.to_uppercase()));
        }
    }
    let registered: BTreeSet<_> = route_table()
        .iter()
        .filter(|route| !is_page(route.method, route.path))
        .map(|route| format!("{} {} {:?}", route.method, route.path, route.access))
        .collect();
    let on_one_side: Vec<_> = registered.symmetric_difference(&described).collect();
    assert!(
        on_one_side.is_empty(),
        "portal/src/openapi/ and the routes disagree on {on_one_side:#?}"
    );
    check_references(&document, &document);
}

fn check_references(document: &Value, part: &Value) {
    if let Some(target) = part["$ref"].as_str() {
        assert!(
            document.pointer(&target[1..]).is_some(),
            "nothing is at {target}"
        );
    }
    let fields = part
        .as_object()
        .into_iter()
        .flat_map(|fields| fields.values());
    for child in fields.chain(part.as_array().into_iter().flatten()) {
        check_references(document, child);
    }
}
