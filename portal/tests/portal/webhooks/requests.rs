//! Requests for access, from asking to the end.

use serde_json::json;

use super::*;
use crate::{
    policy::apply,
    requests::{Caller, POLICY},
};

#[test]
fn approvers_are_told_of_each_request_and_its_outcome() {
    let (site, program, chat) = (Site::new(), Receiver::start(), Receiver::start());
    let first = webhook(&site, "ops", &program, "");
    let more = "format = 'slack'\nevents = ['requests']";
    site.configure(&(first + &webhook(&site, "chat", &chat, more)));
    let portal = site.serve(&[]);
    apply(&portal, POLICY);
    let people = ["dave dev", "olga ops", "sam"];
    let [dave, olga, sam] = people.map(|who| Caller::signed_in(&portal, who));

    let granted = dave.ask("databases", "<!here> see https://e.test");
    dave.tries("approve", &granted).expect(403);
    olga.does("approve", &granted);
    sam.does("approve", &granted);
    olga.does("deny", &dave.ask("on-call", "curious"));
    portal.cli(&["lock", "dave"]);
    let emergency = olga.ask("emergency", "fire");
    let expected = [
        "request.created dave",
        "request.approved dave",
        "request.granted dave",
        "request.created dave",
        "request.denied dave",
        "request.ended dave",
        "user.locked dave",
        "request.granted olga",
    ];
    let messages = program.wait_for(8);
    assert_eq!(summaries(&messages), expected);
    let request = |index: usize| messages[index].json()["data"]["request"].clone();
    assert_eq!(request(2)["approved_by"], json!(["olga", "sam"]));
    assert_eq!(
        [2, 7].map(|it| request(it)["self_service"] == true),
        [false, true]
    );

    let texts = Vec::from_iter(chat.wait_for(7).iter().map(Message::text));
    let page = |id| format!("{}/ssh/my/requests/{id}", portal.url);
    let asked = format!(
        "`dave` asks for access, and waits for approval.\nReason: `‹!here› see https∶//e․test`\n\
         Rule: `databases`\nAccounts: `dave`, with sudo\nHosts: `env=prod`\nFor: `1h`\n\
         Approvers: `ops, security`\nRequest: `{granted}`\n<{}|Open the request>",
        page(&granted)
    );
    assert_eq!(texts[0], asked);
    assert!(
        texts[2].contains(" UTC.\nApproved by: `olga, sam`\n"),
        "{}",
        texts[2]
    );
    assert!(texts[6].starts_with("Self-service: `olga` took access"));
    assert_eq!(messages[7].json()["data"]["url"], page(&emergency));
}

#[test]
fn a_request_that_runs_out_is_announced() {
    let receiver = Receiver::start();
    let portal = serve(&receiver, "");
    apply(&portal, POLICY);
    let [dave, olga] = ["dave dev", "olga ops"].map(|who| Caller::signed_in(&portal, who));
    dave.ask("on-call", "deploy");
    olga.ask("emergency", "fire");
    (portal.ledger.connect()).execute("UPDATE access_requests SET open_until = 1");
    let mut ends = summaries(&receiver.wait_for(4)[2..]);
    ends.sort();
    assert_eq!(ends, ["request.expired olga", "request.lapsed dave"]);
}
