use std::{fs, thread};

use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};
use sshca_system::caller;

use super::{ISSUER, Site, alice, assert_says};
use crate::policy::{Grant, table};

const WORD: &str =
    r#"[a-c '"\\$`!^*:=~é\u{a0}\u{3000}]{1,12}|\PC{1,8}|[a#\n\r\t\x00\u{feff}]{0,3}"#;

proptest! {
    #![proptest_config(Config { cases: 500, rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..Config::default() })]

    #[test]
    fn what_is_added_reads_back_as_exactly_that_row(account in WORD, identity in WORD, path in WORD) {
        let words = [account, identity, format!("{ISSUER}/{path}")];
        let is_unfit = |word: &String| {
            word.is_empty() || word.contains('#') || word.contains(sshca_formats::text::is_unprintable)
        };
        let grant = Grant::new(&words[0], &words[1], &words[2]);
        prop_assert_eq!(grant.is_err(), words.iter().any(is_unfit));
        if let Ok(grant) = grant {
            let site = Site::new();
            site.write("auth_id", "a b c # no newline");
            grant.add_to_system(site.dir()).unwrap();
            let file = fs::read(site.path("auth_id")).unwrap();
            let rows: Vec<_> = table::lines(&file).map(|line| line.words().unwrap()).collect();
            prop_assert_eq!(rows, [["a", "b", "c"].map(String::from), words]);
        }
    }
}

#[test]
fn other_lines_are_kept_and_a_row_is_added_once() {
    let site = Site::new();
    let before = b"# caf\xe9\r\nbroken 'line\n'web'  \"S1\" https://gitlab.com # why\n";
    site.write("auth_id", before);
    let add = |account| {
        Grant::new(account, "S1", "gitlab")
            .unwrap()
            .add_to_system(site.dir())
    };
    assert!(!add("web").unwrap().changed);
    assert!(add("db").unwrap().changed);
    let after = [before, &b"db S1 https://gitlab.com\n"[..]].concat();
    assert_eq!(fs::read(site.path("auth_id")).unwrap(), after);
    site.chmod("auth_id", 0o666);
    assert_says(&add("ci").unwrap_err().to_string(), "chmod 640");
}

#[test]
fn rows_added_at_once_all_arrive() {
    let (site, me) = (Site::new(), caller());
    thread::scope(|scope| {
        for n in 0..8 {
            let (site, grant) = (&site, Grant::new(&me, &format!("S{n}"), ISSUER).unwrap());
            scope.spawn(move || {
                (
                    grant.add_to_system(site.dir()).unwrap(),
                    grant.add_to_home(site.dir()).unwrap(),
                )
            });
        }
    });
    let decision = site.ask(&me, &alice());
    assert!(decision.allowed);
    assert_eq!([0, 1].map(|file| decision.files[file].lines.len()), [8, 8]);
}
