//! Fifty processes on one CA.

use std::process::{Child, Command, Output, Stdio};

use super::{
    fault::{Effect, Fault, was_killed},
    witness::Witness,
};
use crate::support::{Ca, succeeded};

const PROCESSES: usize = 50;

/// Starts all before waiting for any.
pub(super) fn at_once(commands: impl IntoIterator<Item = Command>) -> Vec<Output> {
    let start = |mut command: Command| {
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        command.spawn().unwrap()
    };
    let children: Vec<Child> = commands.into_iter().map(start).collect();
    let finish = |child: Child| child.wait_with_output().unwrap();
    children.into_iter().map(finish).collect()
}

/// Twenty revocations, twenty signings for new users, and ten that supersede one another.
fn mixed_work(witness: &mut Witness<'_>, key: &str, round: u64) -> Vec<String> {
    let line = |index: usize| {
        let user = format!("user-{round}-{index}");
        match index % 5 {
            0 | 2 => format!("revoke --user {user} --serial {}", witness.sign(key, &user)),
            1 | 3 => format!("sign {key} --user {user} --out -"),
            _ => format!("sign {key} --user alice --out -"),
        }
    };
    (0..PROCESSES).map(line).collect()
}

fn arguments(line: &str) -> Vec<&str> {
    line.split(' ').chain(["--json"]).collect()
}

#[test]
fn fifty_processes_all_succeed_and_lose_nothing() {
    let ca = Ca::new();
    let mut witness = Witness::new(&ca);
    let work = mixed_work(&mut witness, &ca.key("key"), 0);
    for output in at_once(work.iter().map(|line| ca.command(&arguments(line)))) {
        witness.saw_output(&output);
        succeeded(output);
    }
    assert_eq!(witness.counts(), (20 + 30, 20 + 9));
    witness.check();
    witness.check_audit_trail();
    let active = ca.json(&["list", "--user", "alice", "--status", "active"]);
    assert_eq!(active["certificates"].as_array().unwrap().len(), 1);
}

#[test]
fn killing_a_third_of_the_crowd_does_not_hurt_the_rest() {
    let ca = Ca::new();
    let (mut witness, key) = (Witness::new(&ca), ca.key("key"));
    let mut killed = 0;
    for seed in 1..=3 {
        let work = mixed_work(&mut witness, &key, seed);
        let mut faults = seeded_kills(&ca, seed);
        let commands = work.iter().enumerate().map(|(index, line)| {
            let (log, args) = (format!("trace-{index}"), arguments(line));
            match index % 3 {
                0 => faults.next().unwrap().command(&ca, &log, &args),
                _ => ca.command(&args),
            }
        });
        for output in at_once(commands) {
            witness.saw_output(&output);
            if was_killed(&output) {
                killed += 1;
            } else {
                succeeded(output);
            }
        }
        witness.check();
    }
    assert!(killed >= 10, "only {killed} were killed");
    witness.check_audit_trail();
}

#[test]
fn of_many_revocations_of_one_serial_exactly_one_succeeds() {
    let ca = Ca::new();
    let serial = ca.sign(&ca.key("key"), "alice");
    let revoke = |_| ca.command(&["revoke", "--user", "alice", "--serial", &serial]);
    assert_one_winner(at_once((0..20).map(revoke)), "already revoked");
    assert!(ca.openssh_finds_revoked(&format!("{serial}.cert")));
}

/// The output of the only command that succeeded. All others must give `reason`.
pub(super) fn assert_one_winner(outputs: Vec<Output>, reason: &str) -> String {
    let (mut won, lost): (Vec<_>, Vec<_>) = outputs.into_iter().partition(|o| o.status.success());
    for output in lost {
        assert_eq!(output.status.code(), Some(1), "{output:?}");
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(message.contains(reason), "{message}");
    }
    assert_eq!(won.len(), 1, "{won:?}");
    succeeded(won.remove(0))
}

/// Kills at moments when the ledger or the derived files are likely to be locked.
fn seeded_kills(ca: &Ca, mut state: u64) -> impl Iterator<Item = Fault> {
    let reaching_the_ledger = match ca.ledger.is_on_postgres() {
        true => ("sendto", 150),
        false => ("pwrite64", 12),
    };
    let calls = [
        reaching_the_ledger,
        ("fsync", 3),
        ("write", 2),
        ("?renameat,renameat2", 2),
    ];
    calls.into_iter().cycle().map(move |(call, uses)| {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        Fault {
            effect: Effect::Kill,
            call,
            nth: 1 + (state >> 33) % uses,
        }
    })
}
