//! One `sshca-cli sign`, on a new CA and on the old one, beside `ssh-keygen -s`.

use crate::report::{Figure, medians};
use crate::rig::{Ca, History, KeyFiles, timed};
use crate::{Options, Result};

const RUNS_A_ROUND: u64 = 20;
const TARGET_RATIO: f64 = 1.5;

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let (new, old) = (Ca::init()?, options.old_ca.get()?);
    let [theirs, ours @ ..] = medians(RUNS_A_ROUND * u64::from(options.rounds), |run| {
        let (key, user) = (KeyFiles::new(1)?, History::user(run));
        let theirs = timed(&mut key.ssh_keygen_sign(&new, &user)?)?;
        key.take_certificates(&new)?;
        let sign = |ca| -> Result<_> {
            let time = timed(&mut key.sshca_sign(ca, &user)?)?;
            key.take_certificates(ca)?;
            Ok(time)
        };
        Ok([theirs, sign(&new)?, sign(old)?, sign(&new)?, sign(old)?])
    })?;
    let mut figures = vec![Figure::milliseconds("`ssh-keygen -s`", theirs)];
    let cases = [
        "New CA, new key",
        "Old CA, new key",
        "New CA, superseding",
        "Old CA, superseding",
    ];
    for (case, time) in cases.into_iter().zip(ours) {
        figures.push(Figure::ratio(case, time, theirs).at_most(TARGET_RATIO));
    }
    Ok(figures)
}
