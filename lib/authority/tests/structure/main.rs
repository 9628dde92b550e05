//! Keeps the crate's imports pointing one way. See docs/develop/architecture.md.

#![allow(clippy::unwrap_used)]

mod rules;
mod source;

use std::{fs, path::Path};

use rules::faults;
use source::Source;

/// As many as were released. A new feature gets a handle of its own, which borrows the `Authority`.
const METHODS_OF_AUTHORITY: usize = 147;

fn sources() -> Vec<Source> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut pending, mut found) = (vec![root.clone()], Vec::new());
    while let Some(path) = pending.pop() {
        let name = path.strip_prefix(&root).unwrap().to_str().unwrap();
        if path.is_dir() && name != "tests" {
            pending.extend(fs::read_dir(&path).unwrap().map(|it| it.unwrap().path()));
        } else if name.ends_with(".rs") && name != "lib.rs" {
            found.push(Source::new(name, &fs::read_to_string(&path).unwrap()));
        }
    }
    found
}

/// The faults of the real crate with one more file in it.
fn faults_with(path: &str, text: &str) -> String {
    let mut all = sources();
    all.push(Source::new(path, text));
    faults(&all).join("\n")
}

#[test]
fn imports_point_one_way() {
    assert_eq!(faults(&sources()), [""; 0]);
}

#[test]
fn authority_gains_no_public_method() {
    let all = sources();
    let methods = all.iter().flat_map(Source::methods_of_authority);
    let public = methods.filter(|method| method.is_public).count();
    assert_eq!(public, METHODS_OF_AUTHORITY);
}

/// Else `audit --action` would call it a typo until the trail has its first entry.
#[test]
fn each_audited_action_can_be_searched_for() {
    let all = sources();
    let list = all.iter().find(|it| it.path.ends_with("/actions.rs"));
    let known = Vec::from_iter(list.unwrap().code.split([' ', '"']));
    for source in &all {
        for start in [
            "Event::new(\"",
            "Event::own(\"",
            "Event::about(\"",
            "action = \"",
        ] {
            for rest in source.code.split(start).skip(1) {
                let action = rest.split('"').next().unwrap();
                assert!(known.contains(&action), "add {action} to actions.rs");
            }
        }
    }
}

#[test]
fn each_way_of_reaching_upwards_is_found() {
    for (path, text, fault) in [
        (
            "ca/new.rs",
            "use crate::{model::Role, fleet::hosts};",
            "ca may not use fleet",
        ),
        (
            "ca/new.rs",
            "fn f() { crate::upkeep::run() }",
            "ca may not use upkeep",
        ),
        (
            "ca/new.rs",
            "use super::super::people::secrets;",
            "ca may not use people",
        ),
        ("ca/new.rs", "use crate::Status;", "Status is not a subject"),
        (
            "ca/new.rs",
            "impl Authority {\n    fn f(&self) { self.hosts() }\n}",
            "ca may not use fleet",
        ),
        (
            "ca/new.rs",
            "fn f(ca: &Authority) { ca.status() }",
            "ca may not use upkeep",
        ),
        (
            "ca/new.rs",
            "impl Transaction<'_> {\n}",
            "adds methods to Transaction",
        ),
        (
            "ca/keys/new.rs",
            "use crate::ca::signing::batch;",
            "a cycle",
        ),
        (
            "store/new.rs",
            "use crate::model::HostRefusal;",
            "the store holds no rules",
        ),
        ("new.rs", "", "new is not a subject"),
    ] {
        let found = faults_with(path, text);
        assert!(found.contains(fault), "{text}: {found}");
    }
    let downwards = "// crate::upkeep\nuse crate::{ca::signing::batch, model::HostRefusal};";
    assert_eq!(faults_with("fleet/new.rs", downwards), "");
}
