//! 1,000 keys in one `sshca-cli sign`, beside one `ssh-keygen -s` with them all.

use crate::report::{Figure, medians};
use crate::rig::{Ca, KeyFiles, timed};
use crate::{Options, Result};

const KEYS: usize = 1000;
const TARGET_SPEED_UP: f64 = 4.0;

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let [ours, theirs] = medians(options.rounds.into(), |_| {
        let (ca, keys) = (Ca::init()?, [KeyFiles::new(KEYS)?, KeyFiles::new(KEYS)?]);
        // So that ours is not the one to flush the files that were just made.
        ca.flush_file_system()?;
        let ours = timed(&mut keys[0].sshca_sign(&ca, "alice")?)?;
        let theirs = timed(&mut keys[1].ssh_keygen_sign(&ca, "alice")?)?;
        for keys in &keys {
            keys.take_certificates(&ca)?;
        }
        ca.require_active(KEYS)?;
        Ok([ours, theirs])
    })?;
    let what = "`ssh-keygen -s` with 1,000 keys, over ours";
    Ok(vec![
        Figure::ratio(what, theirs, ours).at_least(TARGET_SPEED_UP),
    ])
}
