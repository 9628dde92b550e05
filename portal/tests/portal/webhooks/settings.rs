//! `[[webhook]]` in `sshca-portal check`, and `try-webhook`.

use serde_json::Value;

use super::*;

/// The exit status, the results and the messages.
fn run(site: &Site, args: &[&str]) -> (i32, String, String) {
    let output = site.portal_command().args(args).output().unwrap();
    let [results, messages] =
        [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert!(
        !results.contains(PATH) && !messages.contains(PATH),
        "{messages}"
    );
    (output.status.code().unwrap(), results, messages)
}

#[test]
fn a_mistake_is_named_with_its_line_and_without_the_url_or_the_secret() {
    let site = Site::new();
    write(&site, "good", &secret(&KEY));
    write(&site, "short", &secret(&[7; 8]));
    write(&site, "plain.url", &format!("http://chat.invalid{PATH}"));
    let good = format!(
        "[[webhook]]\nname = 'ops'\nurl = 'https://chat.invalid{PATH}'\nsecret-file = 'good'\n"
    );
    site.configure(&good);
    assert_eq!(run(&site, &["check"]).0, 0);
    let url_line = good.lines().nth(2).unwrap();
    for (config, complaint) in [
        (
            good.replace("https:", "http:"),
            "line 3: a webhook's URL must begin with https://",
        ),
        (
            good.replace(url_line, "url-file = 'plain.url'"),
            "line 3: a webhook's URL must begin",
        ),
        (
            good.replace("https://", ""),
            "line 3: the webhook's URL is not valid",
        ),
        (
            good.replace("url =", "url-file ="),
            "line 3: give the name of a file",
        ),
        (
            good.replace(url_line, ""),
            "line 2: a webhook needs either url or url-file",
        ),
        (
            good.replace("'good'", "'short'"),
            "line 4: that file must hold one or two secrets",
        ),
        (good.replace("'good'", "'missing'"), "line 4: "),
        (
            good.replace("secret-file = 'good'", ""),
            "line 2: a JSON webhook needs a secret",
        ),
        (good.replace("ops", "o p"), "line 2: a webhook's name is"),
        (good.repeat(2), "line 6: another webhook has this name"),
        (
            good.clone() + "events = ['lock']",
            "line 5: unknown variant `lock`",
        ),
        (
            good.clone() + "events = []",
            "line 5: this webhook would send nothing",
        ),
        (
            good.clone() + "timeout = '2min'",
            "line 5: give a duration from 1s to 1min",
        ),
    ] {
        site.configure(&config);
        let (code, _, said) = run(&site, &["check"]);
        assert!(code == 1 && said.contains(complaint), "{complaint}: {said}");
        assert!(!said.contains(&secret(&[7; 8])));
    }
}

#[test]
fn a_test_message_has_both_signatures_and_follows_no_redirect() {
    let (site, receiver) = (Site::new(), Receiver::start());
    site.configure(&webhook(&site, "ops", &receiver, ""));
    write(
        &site,
        "hook.secret",
        &format!("{}\n{}\n", secret(&[8; 24]), secret(&KEY)),
    );
    let (code, results, _) = run(&site, &["try-webhook", "--json"]);
    let result = &serde_json::from_str::<Value>(&results).unwrap()["webhooks"][0];
    let message = &receiver.wait_for(1)[0];
    assert_eq!((code, result["id"].as_str()), (0, Some(message.id())));
    assert_eq!(message.json()["type"], "webhook.test");
    assert!(message.is_signed_with(&KEY) && message.is_signed_with(&[8; 24]));

    receiver.answer(|_| Some("307 Temporary Redirect\r\nlocation: /elsewhere"));
    let (code, _, said) = run(&site, &["try-webhook", "ops"]);
    assert!(
        code == 1 && said.contains("redirects are not followed"),
        "{said}"
    );
    let paths = receiver.attempts().into_iter().map(|it| it.path);
    assert_eq!(Vec::from_iter(paths), [PATH; 2]);
    let (code, _, said) = run(&site, &["try-webhook", "other"]);
    assert!(code == 1 && said.contains("give one of: ops"), "{said}");
}
