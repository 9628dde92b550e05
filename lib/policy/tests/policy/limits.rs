//! The limits in docs/reference/policy-file.md.

use sshca_policy::{LabelError, Labels, PolicyFile};

use crate::{assert_says, file, mistakes};

fn list(count: usize, item: impl Fn(usize) -> String) -> String {
    Vec::from_iter((0..count).map(item)).join(",")
}

fn denial(keys: &str) -> String {
    format!("deny = [{{ name = 'd', users = '*', {keys} }}]")
}

#[test]
fn a_file_can_reach_each_limit_but_not_pass_it() {
    type FileOfSize = fn(usize) -> String;
    let cases: [(usize, &str, FileOfSize); 8] = [
        (128, "1 to 128 bytes", |n| {
            format!("deny = [{{ users = '*', name = '{}' }}]", "x".repeat(n))
        }),
        (255, "1 to 255 bytes", |n| {
            format!("groups.g = '{}'", "x".repeat(n))
        }),
        (1024, "1 to 1024 bytes", |n| {
            format!("groups.{} = []", "x".repeat(n))
        }),
        (200, "up to 200 letters", |n| {
            denial(&format!("accounts = '{}'", "x".repeat(n)))
        }),
        (1_000, "at most 1000 accounts", |n| {
            denial(&format!(
                "accounts = [{}]",
                list(n, |it| format!("'a{it}'"))
            ))
        }),
        (16, "at most 16 labels", |n| {
            denial(&format!(
                "hosts = {{ {} }}",
                list(n, |it| format!("k{it} = 1"))
            ))
        }),
        (10_000, "at most 10000 different patterns", |n| {
            denial(&format!(
                "hosts = ['a*', '*0', {}]",
                list(n, |it| format!("'*{it}'"))
            ))
        }),
        (100_000, "at most 100000 items", |n| {
            format!("groups.g = [{}]", "'a',".repeat(n))
        }),
    ];
    for (limit, words, text) in cases {
        file(&text(limit));
        assert_says(&mistakes(&text(limit + 1)), &[(2, words)]);
    }
}

#[test]
fn the_number_of_entries_is_limited() {
    for (key, limit) in [("rule", 50_000), ("deny", 10_000), ("test", 2_000)] {
        let found = |count| mistakes(&format!("{key} = [{}]", "1,".repeat(count)));
        let words = format!("at most {limit} [[{key}]] entries");
        assert_says(&found(limit + 1), &[(2, &words)]);
        assert_says(
            &found(limit)[49..],
            &[(2, "double brackets"), (2, "mistakes that are not shown")],
        );
    }
}

#[test]
fn the_label_values_of_a_whole_file_are_limited() {
    let many = "1,".repeat(100_000);
    let found = mistakes(&denial(&format!(
        "hosts = {{ a = [{many}], b = [{many}],\nc = 1 }}"
    )));
    assert_says(&found, &[(3, "at most 200000 host names and label values")]);
}

#[test]
fn a_small_file_cannot_take_gigabytes_to_parse() {
    for item in ["{}", "a.a", "\n[]"] {
        let found = mistakes(&item.repeat(300_001));
        assert!(found[0].message.contains("at most 300000 tables"), "{item}");
    }
    assert_says(
        &mistakes(&",".repeat(3_000_000)),
        &[(2, "3000000 keys, values")],
    );
    file(&format!("# {}", "{,".repeat(3_000_000)));
}

#[test]
fn the_size_is_limited_as_read_and_as_stored() {
    let decode = |byte, count| PolicyFile::decode(&vec![byte; count]).map(|it| it.len());
    let limit = PolicyFile::MAX_BYTES;
    assert_eq!(decode(b'#', limit), Ok(limit));
    // Each byte that is not UTF-8 becomes three.
    for refused in [decode(b'#', limit + 1), decode(0x80, limit / 3 + 1)] {
        assert_says(&[refused.unwrap_err()], &[(1, "larger than 16 MiB")]);
    }
}

#[test]
fn a_hosts_labels_are_limited_and_well_formed() {
    let with = |count| {
        let pairs = (0..count).map(|it| format!("k{it}=v"));
        Labels::parse(pairs.chain(["name=a".into(), "group=b".into()]))
    };
    assert_eq!(with(Labels::MAX).unwrap().iter().count(), 258);
    assert_eq!(with(Labels::MAX + 1), Err(LabelError::TooMany));
    assert_eq!(
        Labels::parse(["a=1", "a=2"]),
        Err(LabelError::Repeated("a".into()))
    );
    assert_eq!(Labels::parse(["a"]), Err(LabelError::NotAPair("a".into())));
    assert_eq!(
        Labels::parse(["-a=1"]),
        Err(LabelError::BadKey("-a".into()))
    );
    assert_eq!(
        Labels::parse(["a=*"]),
        Err(LabelError::BadValue("*".into()))
    );
    assert!(serde_json::from_str::<Labels>(r#"{"a":"b c"}"#).is_err());
}
