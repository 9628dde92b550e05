//! `opk logout`: removes the keys that `opk login` made.

use serde_json::json;

use super::{memory::Memory, slot::Slot};
use crate::{
    args::opk::OpkLogoutArgs,
    context::Context,
    failure::{Failure, Outcome},
    input::about,
    output,
    session::{agent, keys::is_taken},
};

pub(crate) fn run(context: &Context, args: &OpkLogoutArgs) -> Outcome {
    let _lock = Memory::lock()?;
    let mut memory = Memory::load()?;
    let mut made = memory.keys.clone();
    if let Some(named) = &args.private_key_file {
        let named = Slot::at(named)?.files.private;
        made.retain(|path, _| *path == named);
        if made.is_empty() && is_taken(&named) {
            return Err(about(&named, "`opk login` did not make it, so it stays"));
        }
    }
    let (mut removed, mut agent_fault) = (Vec::new(), None);
    for (path, fingerprint) in made {
        let slot = Slot::at(&path)?;
        match slot.occupant() {
            Ok(Some(key)) if key.fingerprint() == fingerprint => {
                slot.empty()?;
                removed.push(path.clone());
            }
            Ok(None) => {}
            _ => output::notice(
                about(&path, "it has changed since the login, so it stays").message(),
            ),
        }
        match agent::unload(&slot.agent_comment(), &[fingerprint]) {
            Ok(()) => drop(memory.keys.remove(&path)),
            Err(leftover @ agent::Leftover::PerhapsLocked) => output::warning(leftover),
            Err(error) => agent_fault = Some(error),
        }
    }
    if args.forget {
        memory.provider = None;
    }
    memory.save()?;
    context.print(&json!({ "removed": removed }), || {
        if removed.is_empty() {
            output::notice("there was no key to remove");
        }
        let mut paths = removed.iter();
        paths.try_for_each(|path| output::line(format_args!("Removed {}", path.display())))
    })?;
    agent_fault.map_or(Ok(()), |leftover| Err(Failure::new(leftover)))
}
