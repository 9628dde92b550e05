//! One thread for the reads that every request starts with. It takes all that wait in one waking,
//! where a reader of its own would cost each more than the read.

use std::{io, sync::mpsc, thread};

use super::{Connection, Location};

pub(super) type Lookup = Box<dyn FnOnce(&mut Connection) + Send>;

/// `None` for a database, whose round trips are better waited for side by side.
/// The queue has no limit of its own: a connection has one request at a time.
pub(super) fn start(location: &Location) -> io::Result<Option<mpsc::Sender<Lookup>>> {
    if location.database.is_some() {
        return Ok(None);
    }
    let (sender, queue) = mpsc::channel::<Lookup>();
    let mut connection = Connection::new(location.clone());
    thread::Builder::new()
        .name("lookups".to_owned())
        .spawn(move || queue.iter().for_each(|lookup| lookup(&mut connection)))?;
    Ok(Some(sender))
}
