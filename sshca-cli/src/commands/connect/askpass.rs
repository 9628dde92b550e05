//! ssh's questions. ssh runs this program again, through a link, as its askpass. That copy asks
//! `connect` over a socket, so no secret is in an argument or a variable, and puts to the user
//! whatever `connect` does not answer.

use std::{
    env,
    fs::File,
    io::{self, BufRead, BufReader, Read, Write},
    net::Shutdown,
    os::unix::{
        fs::symlink,
        net::{UnixListener, UnixStream},
        process::{CommandExt, parent_id},
    },
    path::{Path, PathBuf},
    process::{Command, ExitCode},
    time::Duration,
};

use sshca_formats::text::printable;
use zeroize::Zeroizing;

use crate::{failure::Outcome, output};

const LINK: &str = "sshca-askpass";
const SOCKET: &str = "prompts";
const USERS_ASKPASS: &str = "SSHCA_USER_ASKPASS";
const MAX_MESSAGE: u64 = 64 * 1024;
const PATIENCE: Duration = Duration::from_secs(10);

/// `connect`'s end of the socket.
pub(super) struct Prompts {
    listener: UnixListener,
    link: PathBuf,
}

/// A question that is waiting. Dropping it leaves it to the user.
pub(super) struct Question {
    stream: UnixStream,
    /// Which ssh asks: the one for a jump host is another process.
    pub(super) asker: u32,
    pub(super) prompt: String,
}

impl Prompts {
    /// Only the user may enter `directory`.
    pub(super) fn listen(directory: &Path) -> Outcome<Self> {
        let link = directory.join(LINK);
        symlink(env::current_exe()?, &link)?;
        let listener = UnixListener::bind(directory.join(SOCKET))?;
        listener.set_nonblocking(true)?;
        Ok(Self { listener, link })
    }

    pub(super) fn attach(&self, ssh: &mut Command) {
        if let Some(theirs) = env::var_os("SSH_ASKPASS") {
            ssh.env(USERS_ASKPASS, theirs);
        }
        ssh.env("SSH_ASKPASS", &self.link)
            .env("SSH_ASKPASS_REQUIRE", "force");
    }

    pub(super) fn waiting(&self) -> Option<Question> {
        let (stream, _) = self.listener.accept().ok()?;
        stream.set_read_timeout(Some(PATIENCE)).ok()?;
        let message = io::read_to_string((&stream).take(MAX_MESSAGE)).ok()?;
        let (asker, prompt) = message.split_once(' ')?;
        Some(Question {
            stream,
            asker: asker.parse().ok()?,
            prompt: prompt.to_owned(),
        })
    }
}

impl Question {
    pub(super) fn answer(mut self, secret: &str) {
        // If nobody reads this, ssh has gone, and its status says so.
        let _ = writeln!(self.stream, "{secret}");
    }
}

/// Acts as ssh's askpass, if that is how the program was started.
pub(crate) fn run_if_askpass() -> Option<ExitCode> {
    let mut arguments = env::args_os();
    let link = PathBuf::from(arguments.next()?);
    if link.file_name()? != LINK {
        return None;
    }
    let prompt = arguments.next().unwrap_or_default();
    let prompt = prompt.to_string_lossy();
    let answer =
        ask_connect(&link.with_file_name(SOCKET), &prompt).map_or_else(|| ask_user(&prompt), Ok);
    Some(
        match answer.and_then(|answer| writeln!(io::stdout(), "{}", answer.trim_end_matches('\n')))
        {
            Ok(()) => ExitCode::SUCCESS,
            Err(error) => {
                output::error(format_args!(
                    "cannot put ssh's question {prompt:?} to you: {error}"
                ));
                ExitCode::FAILURE
            }
        },
    )
}

fn ask_connect(socket: &Path, prompt: &str) -> Option<Zeroizing<String>> {
    let mut stream = UnixStream::connect(socket).ok()?;
    write!(stream, "{} {prompt}", parent_id()).ok()?;
    stream.shutdown(Shutdown::Write).ok()?;
    let answer = Zeroizing::new(io::read_to_string(stream.take(MAX_MESSAGE)).ok()?);
    (!answer.is_empty()).then_some(answer)
}

fn ask_user(prompt: &str) -> io::Result<Zeroizing<String>> {
    let opened = File::options().read(true).write(true).open("/dev/tty");
    let mut terminal = match (opened, env::var_os(USERS_ASKPASS)) {
        (Ok(terminal), _) => terminal,
        (Err(_), Some(theirs)) => return Err(Command::new(theirs).arg(prompt).exec()),
        (Err(_), None) => return Err(io::Error::other("there is no terminal")),
    };
    let shown = prompt.lines().map(printable).collect::<Vec<_>>().join("\n");
    let mut answer = Zeroizing::new(String::new());
    let kind = env::var("SSH_ASKPASS_PROMPT").unwrap_or_default();
    if kind == "none" {
        writeln!(terminal, "{shown}")?;
    } else if kind == "confirm" || prompt.contains("(yes/no") || prompt.contains("type 'yes'") {
        write!(terminal, "{shown}")?;
        if BufReader::new(terminal.take(MAX_MESSAGE)).read_line(&mut answer)? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
    } else {
        *answer = rpassword::prompt_password(shown)?;
    }
    Ok(answer)
}
