//! Which certificates get which owner principals.

use super::*;

const RESERVED: &str = "has the form of an owner principal";

#[test]
fn only_a_certificate_with_no_chosen_principals_and_no_narrow_role_is_full() {
    let ca = Ca::new();
    assert_eq!(principals(&ca, "early", "--user dave"), ["dave"]);
    apply(&ca, POLICY);
    let prefix = prefix(&ca);
    let signed = |name, flags| principals(&ca, name, flags).join(" ").replace(&prefix, "P");
    assert_eq!(signed("a", "--user dave"), "dave P:dave");
    assert_eq!(
        signed("b", "--user dave --principal dave --principal olga"),
        "dave olga P:dave:dave P:dave:olga"
    );
    assert_eq!(signed("c", "--user a:b#c"), "a:b#c P:a%3Ab%23c");
    assert_eq!(signed("d", "--host --principal web1"), "web1");

    ca.ok(&words("role set ci --user dave --principal deploy"));
    assert_eq!(signed("e", "--user dave --role ci"), "deploy P:dave:deploy");
    ca.ok(&words("role set ci --policy"));
    assert_eq!(signed("f", "--user dave --role ci"), "deploy P:dave");
    assert_eq!(
        signed("g", "--user dave --role ci --principal deploy"),
        "deploy P:dave:deploy"
    );

    ca.ok(&words("role set default --user *"));
    assert_eq!(signed("h", "--user dave"), "dave P:dave:dave");
    assert_ends(&ca, "policy status", 0, "role set default --policy");

    let unowned = || ca.json(&words("policy status"))["certificates_without_owner"].clone();
    assert_eq!(unowned(), 1);
    ca.ok(&words("sign early.pub --user dave --replace"));
    assert_eq!(unowned(), 0);
}

#[test]
fn not_even_an_administrator_can_ask_for_one_or_import_one() {
    let ca = Ca::new();
    ca.key("old-ca");
    ca.ok(&words("issuer import old old-ca"));
    apply(&ca, POLICY);
    let (olga, key) = (format!("{}:olga", prefix(&ca)), ca.key("a"));
    let sign = |flags: &str| format!("sign {key} --user dave {flags}");
    for principal in [
        olga.clone(),
        olga.to_uppercase(),
        format!("{olga}:root"),
        prefix(&ca),
    ] {
        assert_ends(&ca, &sign(&format!("--principal {principal}")), 1, RESERVED);
        assert_ends(
            &ca,
            &sign(&format!("--host --principal {principal}")),
            1,
            RESERVED,
        );
    }
    assert_ends(
        &ca,
        &sign(&format!("--principal dave,{olga}")),
        1,
        "contains a comma",
    );
    assert_ends(&ca, &format!("sign {key} --user {olga}"), 1, RESERVED);
    for (template, claim) in [
        (olga.as_str(), "--group dev".to_owned()),
        ("$groups", format!("--group {olga}")),
        ("$mail", format!("--attribute mail={olga}")),
    ] {
        ca.ok(&words(&format!(
            "role set sly --user * --principal {template}"
        )));
        assert_ends(&ca, &sign(&format!("--role sly {claim}")), 1, RESERVED);
    }
    assert_ends(
        &ca,
        &sign("--role sly --attribute mail=dave@example.com"),
        0,
        "dave@example.com",
    );

    for (name, principal, said) in [
        ("forged", olga.as_str(), "it has an owner principal"),
        ("plain", "olga", ""),
    ] {
        ca.ssh_keygen(&[
            "-q",
            "-s",
            "old-ca",
            "-I",
            name,
            "-z",
            "900",
            "-V",
            "+1d",
            "-n",
            principal,
            &ca.key(name),
        ]);
        let (_, output) = outcome(
            &ca,
            &format!("import certificates {name}-cert.pub --user olga"),
        );
        assert!(output.contains(said), "{output}");
    }
    let listed = ca.json(&words("list --user olga"));
    assert_eq!(
        listed["certificates"].as_array().unwrap().len(),
        1,
        "{listed}"
    );
    assert_eq!(listed["certificates"][0]["key_id"], "plain");

    ca.ok(&words("publish www --with-policy"));
    let (document, _) =
        sshca_policy::Document::verify(ca.read("www/ssh/policy").as_bytes()).unwrap();
    assert_eq!(document.imported_issuers.len(), 1);
}

#[test]
fn the_prefix_is_drawn_once_for_each_ca() {
    let (one, other) = (Ca::new(), Ca::new());
    apply(&one, POLICY);
    apply(&other, POLICY);
    let first = prefix(&one);
    assert_ne!(first, prefix(&other));
    apply(&one, &format!("{POLICY}# edited"));
    assert_eq!(prefix(&one), first);
}
