//! Every route, tried by every kind of caller. `access/table.rs` says what each must get.

mod table;
mod world;

use std::collections::BTreeSet;

use sshca_portal::route_table;

use crate::support::{Call, Portal};
use table::{Row, TABLE};
use world::World;

#[test]
fn every_route_has_a_row() {
    let routes = route_table().into_iter();
    let routes: BTreeSet<_> = routes
        .map(|route| format!("{} {}", route.method, route.path))
        .collect();
    let rows: BTreeSet<_> = TABLE.iter().map(|row| row.route.to_owned()).collect();
    let on_one_side: Vec<_> = routes.symmetric_difference(&rows).collect();
    assert!(
        on_one_side.is_empty(),
        "access/table.rs and the routes disagree on {on_one_side:#?}"
    );
}

#[test]
fn each_caller_gets_what_the_table_says() {
    let mut world = World::new();
    let mut faults = Vec::new();
    for row in TABLE {
        let [anonymous, owner, other, host, administrator] = row.statuses;
        let mut check = |world: &mut World, who: &str, status, identify: &dyn Fn(Call) -> Call| {
            let fault = attempt(world, row, status, identify).err();
            faults.extend(
                fault.map(|fault| format!("{} {} as {who}: {fault}", row.route, row.input)),
            );
        };
        check(&mut world, "anonymous", anonymous, &|call| call);
        let token = world.host_token.clone();
        check(&mut world, "a host", host, &|call| call.bearer(&token));

        for (name, status) in [("bob", other), ("alice", owner), ("ada", administrator)] {
            let (token, session) = world.credentials(name);
            check(&mut world, &format!("{name}'s token"), status, &|call| {
                call.bearer(&token)
            });
            if row.checks_csrf() {
                let (_, foreign) = world.credentials("eve");
                let mut forged = |how: &str, headers: &[(&str, &str)]| {
                    check(
                        &mut world,
                        &format!("{name}'s cookie with {how}"),
                        403,
                        &|call| {
                            let call = call.header("cookie", &session.cookie);
                            headers
                                .iter()
                                .fold(call, |call, (name, value)| call.header(name, value))
                        },
                    );
                };
                let proof = ("x-csrf-token", session.csrf_token.as_str());
                forged("no proof", &[]);
                forged(
                    "another session's proof",
                    &[("x-csrf-token", &foreign.csrf_token)],
                );
                forged(
                    "another origin",
                    &[proof, ("origin", "https://example.com")],
                );
                forged("a sibling site", &[proof, ("sec-fetch-site", "same-site")]);
            }
            let status = if row.ignores_cookies() {
                anonymous
            } else {
                status
            };
            check(&mut world, &format!("{name}'s cookie"), status, &|call| {
                session.on(call)
            });
            if row.ends_session() {
                world.sign_in_again(name);
            }
        }
    }
    drop(world);
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// There is no session yet to tie a token to, so the origin is all that protects this form.
#[test]
fn another_site_cannot_sign_a_visitor_in() {
    let portal = Portal::start("");
    let link = portal.cli(&["sign-in-link", "--user", "eve"]);
    let spend = |origin| {
        portal
            .post("/login/link")
            .header("origin", origin)
            .form(&[("token", link.trim())])
            .send()
    };
    // Any page can have its origin sent as `null`.
    for origin in ["https://example.com", "null"] {
        assert_eq!(
            spend(origin).expect(403).json()["error"],
            "another site sent this request"
        );
    }
    spend(&portal.url).expect(303);
}

fn attempt(
    world: &mut World,
    row: &Row,
    wanted: u16,
    identify: &dyn Fn(Call) -> Call,
) -> Result<(), String> {
    let call = identify(world.call(row));
    let (answer, changed) = world.send(call);
    if !changed.is_empty() {
        world.forget_props();
    }
    // 302 is the way to the sign-in page. What follows a form that worked is 303.
    let is_refused = wanted >= 400 || wanted == 302;
    if answer.status != wanted {
        Err(format!(
            "{} and not {wanted}: {:.200}",
            answer.status,
            answer.text()
        ))
    } else if (is_refused || row.route.starts_with("GET")) && !changed.is_empty() {
        Err(format!("it changed {changed:?}"))
    } else if is_refused && answer.text().contains(world::PRIVATE_LABEL) {
        Err("the refusal shows alice's certificate".to_owned())
    } else if !is_refused && row.writes && changed.is_empty() {
        Err("it changed nothing, so its refusals prove nothing".to_owned())
    } else {
        Ok(())
    }
}
