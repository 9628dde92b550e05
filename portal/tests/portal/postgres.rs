//! Throwaway PostgreSQL servers, from scripts/postgres.sh.

use std::{
    io::{BufRead, BufReader, Write},
    path::{Path, PathBuf},
    process::{Child, ChildStdout, Command, Stdio},
};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts/postgres.sh");

/// One test's own server. It ends when its pipe closes, so also when the test is killed.
pub(crate) struct Postgres {
    pub(crate) dir: PathBuf,
    script: Child,
    answers: BufReader<ChildStdout>,
}

impl Postgres {
    pub(crate) fn start() -> Self {
        let mut command = Command::new(SCRIPT);
        let command = command.arg("serve").stdin(Stdio::piped());
        let mut script = command.stdout(Stdio::piped()).spawn().unwrap();
        let mut server = Self {
            dir: PathBuf::new(),
            answers: BufReader::new(script.stdout.take().unwrap()),
            script,
        };
        server.dir = server.answer().into();
        server
    }

    pub(crate) fn new_database(&self) -> String {
        script("new-database", &self.dir, &[])
    }

    /// Runs psql or pg_dump as the superuser, on the database that `url` names.
    pub(crate) fn run(&self, program: &str, url: &str, args: &[&str]) -> String {
        let name = url.rsplit_once('/').unwrap().1;
        let args = [&[program, "--dbname", name], args].concat();
        script("run", &self.dir, &args)
    }

    /// Stops the server in immediate mode.
    pub(crate) fn crash(&mut self) {
        self.order("crash");
    }

    pub(crate) fn start_again(&mut self) {
        self.order("start");
    }

    fn order(&mut self, order: &str) {
        writeln!(self.script.stdin.as_ref().unwrap(), "{order}").unwrap();
        assert_eq!(self.answer(), order);
    }

    fn answer(&mut self) -> String {
        let mut line = String::new();
        let length = self.answers.read_line(&mut line).unwrap();
        assert!(length > 0, "PostgreSQL did not start");
        line.trim().to_owned()
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        // Waiting closes the pipe first.
        let _ = self.script.wait();
    }
}

fn script(action: &str, dir: &Path, args: &[&str]) -> String {
    let mut command = Command::new(SCRIPT);
    let output = command.arg(action).arg(dir).args(args).output().unwrap();
    assert!(output.status.success(), "{action} {args:?}: {output:?}");
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}
