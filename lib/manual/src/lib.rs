//! The `completions` and `man` subcommands that every sshca program has.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::{Command, CommandFactory, Subcommand};
use clap_complete::Shell;
use clap_mangen::Man;
use sshca_system::files::FileError;

/// Flatten this into a program's subcommands.
#[derive(Subcommand)]
pub enum ManualCommand {
    /// Print a completion script for a shell
    Completions {
        /// The shell that will read it
        shell: Shell,
    },
    /// Write a man page for the program and for each of its commands
    #[command(hide = true)]
    Man {
        /// The directory, which is made if need be
        dir: PathBuf,
    },
}

impl ManualCommand {
    /// Describes the program whose whole command line is `Cli`.
    pub fn run<Cli: CommandFactory>(&self) -> Result<(), FileError> {
        match self {
            Self::Completions { shell } => print_completions(*shell, Cli::command()),
            Self::Man { dir } => {
                let mut program = Cli::command().disable_help_subcommand(true);
                program.build();
                fs::create_dir_all(dir).map_err(|error| FileError::io(dir, error))?;
                write_pages(&program, dir)
            }
        }
    }
}

fn print_completions(shell: Shell, mut program: Command) -> Result<(), FileError> {
    let name = program.get_name().to_owned();
    // The generator panics when a write fails, so it gets one that cannot.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut program, name, &mut script);
    match io::stdout().write_all(&script) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(FileError::io(Path::new("standard output"), error))
        }
        _ => Ok(()),
    }
}

fn write_pages(command: &Command, dir: &Path) -> Result<(), FileError> {
    let page = Man::new(command.clone())
        .source(concat!("sshca ", env!("CARGO_PKG_VERSION")))
        .manual("sshca manual");
    page.generate_to(dir)
        .map_err(|error| FileError::io(&dir.join(page.get_filename()), error))?;
    command
        .get_subcommands()
        .filter(|subcommand| !subcommand.is_hide_set())
        .try_for_each(|subcommand| write_pages(subcommand, dir))
}
