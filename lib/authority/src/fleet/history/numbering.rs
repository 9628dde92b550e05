//! Which of an upload's numbered events the history has already, and which never came.

use sshca_formats::history::Upload;

use crate::store::StreamProgress;

/// A host has two streams at a time, and a request of an earlier one may arrive late.
const STREAMS_KEPT: usize = 4;

/// Where an upload lies in its stream.
pub(super) struct Placed {
    /// How many events are missing before its first.
    pub(super) missing: u64,
    /// How many of its first events are repeats.
    pub(super) repeats: usize,
    /// False for a late repeat, whose list of open logins is out of date.
    pub(super) is_current: bool,
}

/// Moves the upload's stream on, and to the end of `streams`.
pub(super) fn place(upload: &Upload, streams: &mut Vec<StreamProgress>) -> Placed {
    let known = streams.extract_if(.., |it| it.id == upload.stream).next();
    streams.drain(..(streams.len() + 1).saturating_sub(STREAMS_KEPT));
    let mut stream = known.unwrap_or(StreamProgress {
        id: upload.stream,
        next: 0,
        latest: 0,
    });
    let used_numbers = stream.next.saturating_sub(upload.first);
    // An event that is later than all that were stored is no repeat, whatever its number. The host
    // was put back to a snapshot, and is using its numbers again.
    let repeats = (upload.events.iter().zip(0..used_numbers))
        .take_while(|(event, _)| event.at <= stream.latest)
        .count();
    let end = upload.first.saturating_add(upload.events.len() as u64);
    let placed = Placed {
        missing: upload.first.saturating_sub(stream.next),
        repeats,
        is_current: end >= stream.next || repeats < upload.events.len(),
    };
    if placed.is_current {
        stream.next = end;
    }
    let times = upload.events.iter().map(|event| event.at);
    stream.latest = times.fold(stream.latest, u64::max);
    streams.push(stream);
    placed
}
