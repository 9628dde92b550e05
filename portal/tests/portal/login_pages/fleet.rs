//! The live view and the hosts' pages, in which no unknown host may look empty.

use super::*;

const NOBODY: &str = "Nobody is logged in";

fn host_page(visitor: &Visitor<'_>, name: &str) -> Html {
    visitor.open(&format!("/ssh/admin/hosts/show?name={name}"))
}

/// Hosts are given half a minute, which is too long to wait.
fn silence(portal: &Portal, name: &str) {
    history_tables(portal).execute(&format!(
        "UPDATE history_hosts SET silent_after = 1 WHERE host = '{name}'"
    ));
}

#[test]
fn only_a_host_that_reports_is_shown_as_empty() {
    let portal = Portal::start("");
    let ada = Visitor::administrator(&portal);
    ada.open(OPEN).has("No host is registered").lacks(NOBODY);
    let web1 = Reporter::new(&portal, "web1");
    ada.open(OPEN).has("1 never reported").lacks(NOBODY);
    host_page(&ada, "web1").has("never reported").lacks(NOBODY);
    web1.report(&portal, &[]);
    ada.open(OPEN).has(NOBODY).lacks("id=\"unknown\"");
    host_page(&ada, "web1").has("reports them").has(NOBODY);

    report_problem(&portal, "db1", "its spool is full");
    let gone = Reporter::new(&portal, "db2");
    gone.report(&portal, &[event("login", 1, json!({}))]);
    ada.open(OPEN).lacks("host silent");
    silence(&portal, "db2");
    let page = ada.open(OPEN);
    page.has("2 of 3 registered hosts")
        .has("1 silent, 1 incomplete");
    page.has("its spool is full").has("unknown, host silent");
    host_page(&ada, "db1")
        .has("its spool is full")
        .lacks(NOBODY);
    host_page(&ada, "db2").has("pending\">silent");
    ada.open(&format!("{OPEN}/show?id=1"))
        .has("has stopped reporting");

    let of = |name: &str| ada.open(&format!("{OPEN}?host={name}"));
    of("web1").has("No open login matches").lacks("db1");
    of("db1").has("None is known").has("incomplete");
    of("wbe1")
        .has("None is known")
        .has("No host is registered under this name");
}

#[test]
fn a_hosts_page_shows_only_that_host_and_outlives_its_removal() {
    let portal = Portal::start("");
    let (web1, db1) = (
        Reporter::new(&portal, "web1"),
        Reporter::new(&portal, "db1"),
    );
    let labels = Vec::from_iter((0..12).map(|n| format!("k{n:02}=v")));
    let labels = Vec::from_iter(labels.iter().map(String::as_str));
    portal.cli(&[&["hosts", "label", "web1"], &labels[..]].concat());
    let gap = json!({"lost": 7, "reason": "the spool was full"});
    web1.report(
        &portal,
        &[event("login", 1, json!({})), event("gap", 0, gap)],
    );
    db1.report(&portal, &[event("login", 2, json!({}))]);

    let ada = Visitor::administrator(&portal);
    let link = ada
        .open("/ssh/admin/hosts")
        .link_after("<th scope=\"row\">");
    assert_eq!(link, "/ssh/admin/hosts/show?name=db1");
    let page = host_page(&ada, "web1");
    assert_eq!(listed(&page), [1, 2, 1]);
    page.has("k11=v").has("not enforced").has("id=\"gaps\"");
    page.has("7 events lost: the spool was full");
    page.lacks("Who can reach it?");
    std::fs::write(portal.path("policy.toml"), "version = 1").unwrap();
    portal.cli(&["policy", "apply", "policy.toml"]);
    crate::support::wait_until("the portal has the policy", || {
        host_page(&ada, "web1").count("Who can reach it?") == 1
    });
    let who = host_page(&ada, "web1").link_after("<dt>Approved");
    ada.open(&who).has("value=\"web1\"");
    host_page(&ada, "db1").lacks("id=\"gaps\"");

    portal.cli(&["hosts", "remove", "web1"]);
    let page = host_page(&ada, "web1");
    page.has(">removed<").has("7 events lost").lacks("k11=v");
    let unknown = ada.get("/ssh/admin/hosts/show?name=web2");
    Html::of(unknown, 404).has("no host is registered as web2");
}
