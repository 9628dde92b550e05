//! Nodes whose clocks differ, by libfaketime.

use std::{thread, time::Duration};

use super::{copy_of, new_ca};
use crate::support::{Portal, Site, wait_until};

fn node(desk: &Site, url: &str, clock: Option<&'static str>) -> Portal {
    let mut site = copy_of(desk, Some(url.to_owned()));
    site.clock = clock;
    site.serve(&[])
}

/// Nodes that overrule each other sign many times a second, so they never stay at one version.
fn wait_until_settled(version: impl Fn() -> u64) -> u64 {
    let mut seen = 0;
    wait_until("the nodes stop signing", || {
        seen = version();
        thread::sleep(Duration::from_secs(1));
        seen == version()
    });
    seen
}

#[test]
fn nodes_whose_clocks_differ_do_not_sign_bundles_in_turn() {
    let (postgres, url, desk) = new_ca();
    let version = || {
        let said = postgres.run("psql", &url, &["-XAtc", "SELECT version FROM ca"]);
        said.parse().unwrap()
    };
    let right = node(&desk, &url, None);
    let before = version();
    let _others = ["+61m", "-3d"].map(|clock| node(&desk, &url, Some(clock)));
    let started = wait_until_settled(version);
    assert!(started <= before + 2, "from {before} to {started}");
    right.wait_for_log("check the clocks of all nodes");

    // By one node's clock, this trust is over already.
    desk.cli(&["issuer", "create", "old"]);
    desk.cli(&["issuer", "retire", "old", "--trust-for=30min"]);
    let retired = wait_until_settled(version);
    assert!(retired <= started + 6, "from {started} to {retired}");

    // The dispute holds up nothing that is recorded.
    let change = "UPDATE ca SET unlisted = 1, pressing_changes = 1";
    postgres.run("psql", &url, &["-XAtc", change]);
    wait_until("the change is signed", || version() > retired);
}
