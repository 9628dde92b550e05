use sshca_tests::{Host, Mode, Site};

use super::{FILE, plain_server, run};

/// Nothing of the key is left: no line, no record in force, no agent and no directory.
fn assert_all_gone(host: &Host) {
    run(host, &format!("! grep -s sshca-temporary {FILE} && ! ls -d /tmp/sshca-connect* && sshca-cli --json list-keys")).prints("[]");
}

#[test]
fn a_dynamic_key_lasts_for_one_command_whose_status_is_passed_on() {
    let host = plain_server();
    run(
        &host,
        "eval $(ssh-agent) >/dev/null
         echo input | sshca-cli connect alice@web1 -- 'whoami; cat; grep -rl PRIVATE /tmp || true'
         ssh-add -l || true
         ssh-agent -k >/dev/null",
    )
    .prints("alice\ninput\nThe agent has no identities.");
    let failed = run(&host, "sshca-cli connect web1 --user alice -- exit 42");
    assert_eq!(failed.status, Some(42), "{failed}");
    run(&host, "sshca-cli connect alice@web1 --ip 192.0.2.1 -- true")
        .fails()
        .says("Permission denied");
    run(&host, "sshca-cli connect carol@web1 -- true")
        .fails()
        .says("no account carol");
    run(
        &host,
        &format!("! grep sshca-temporary {FILE} && ! ls -d /tmp/sshca-connect*"),
    )
    .succeeds();
}

#[test]
fn a_signal_revokes_the_key_during_the_login_and_during_the_deploy() {
    let host = plain_server();
    let interrupt = |signal: &str, command: &str| {
        let script = format!(
            "set -m; rm -f /tmp/reached /tmp/go
             sshca-cli connect alice@web1 -- '{command}' & pid=$!
             until [ -e /tmp/reached ]; do sleep 0.05; done
             kill {signal}$pid; touch /tmp/go
             wait $pid || echo $?"
        );
        let status = run(&host, &script).text();
        assert_all_gone(&host);
        status
    };
    // Ctrl-C goes to the whole process group.
    for (signal, status) in [("-INT -- -", "130"), ("-TERM ", "143"), ("-HUP ", "129")] {
        assert_eq!(interrupt(signal, "touch /tmp/reached; sleep 600"), status);
    }
    host.write(
        "/root/.ssh/rc",
        "touch /tmp/reached; until [ -e /tmp/go ]; do sleep 0.05; done\n",
    );
    assert_eq!(interrupt("-INT -- -", "echo ran"), "130");
}

#[test]
fn a_kept_key_works_from_its_own_agent_until_it_is_revoked() {
    let host = plain_server();
    let kept = run(&host, "sshca-cli connect alice@web1 --keep -- true");
    let quoted: Vec<_> = kept.succeeds().stderr.split('`').collect();
    let (again, revoke) = (format!("{} whoami", quoted[1]), quoted[3]);
    run(&host, &again).prints("alice");
    run(&host, revoke).succeeds();
    run(&host, &again).fails().says("Permission denied");
}

#[test]
fn a_certificate_opens_a_host_with_or_without_a_token() {
    for mode in [Mode::Certificate, Mode::Token] {
        let host = Host::boot();
        let site = Site::new(&host, mode);
        let login = site.ca.cli("connect alice@web1 --type ca -- whoami");
        login.prints("alice");
        if let Mode::Token = mode {
            login.logs(&["token accepted"]);
            site.ca
                .cli("connect alice@web1 --type ca --token-host web2 -- true")
                .is_refused_in("auth", "another host");
        }
        assert_all_gone(&host);
    }
}

#[test]
fn the_user_answers_a_host_key_question_and_connect_the_token_prompt() {
    let host = Host::boot();
    Site::new(&host, Mode::Token);
    host.run("rm /etc/ssh/ssh_known_hosts").succeeds();
    let connect = "sshca-cli connect alice@web1 --type ca -- echo in-as-\\$USER";
    run(&host, connect)
        .fails()
        .says("Host key verification failed");
    let on_terminal = |typed| {
        let keyboard = format!("until grep -qs yes/no screen; do sleep 0.05; done; echo {typed}");
        run(
            &host,
            &format!("rm -f screen; ({keyboard}) | script -qfec '{connect}' screen"),
        )
    };
    on_terminal("no").fails();
    assert!(on_terminal("yes").text().contains("in-as-alice"));
}

#[test]
fn another_prompt_gets_no_secret() {
    let host = plain_server();
    host.write(
        "/etc/ssh/sshd_config.d/ask.conf",
        "KbdInteractiveAuthentication yes\n",
    );
    host.start_sshd();
    run(&host, "sshca-cli connect alice@web1 --type otp -- true")
        .fails()
        .says("Password: \" to you: there is no terminal");
    assert_all_gone(&host);
}
