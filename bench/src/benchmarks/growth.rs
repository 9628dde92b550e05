//! Time and memory at ten times the size.

use crate::report::Figure;
use crate::rig::{Ca, History, KeyFiles, OldCa, Usage};
use crate::{Options, Result};

const FACTOR: usize = 10;
const KEYS: usize = 1000;
const RUNS: usize = 3;
const USER: &str = "user00007";

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let tenth = Ca::init()?.with_history(History {
        ended: OldCa::HISTORY.ended / FACTOR as u64,
        users: OldCa::HISTORY.users / FACTOR as u64,
    })?;
    let cas = [options.old_ca.get()?, &tenth];
    let keys = [KeyFiles::new(KEYS * FACTOR)?, KeyFiles::new(KEYS)?];
    let figures = [
        compare("`sign`, 10,000 keys over 1,000", keys.each_ref(), |keys| {
            let ca = Ca::init()?;
            ca.flush_file_system()?;
            sign(&ca, keys)
        })?,
        compare("`sign`, old CA over a tenth", cas, |ca| {
            sign(ca, &KeyFiles::new(1)?)
        })?,
        compare("`revoke`, old CA over a tenth", cas, revoke)?,
        compare("`krl rebuild`, old CA over a tenth", cas, rebuild)?,
    ];
    Ok(figures.into_iter().flatten().collect())
}

/// `sizes` is the large one and then the small one.
fn compare<T>(
    what: &str,
    sizes: [&T; 2],
    work: impl Fn(&T) -> Result<Usage>,
) -> Result<[Figure; 2]> {
    let runs = (0..RUNS).map(|_| Ok([work(sizes[0])?, work(sizes[1])?]));
    let runs: Vec<_> = runs.collect::<Result<_>>()?;
    let figure = |of: &str, unit, read: fn(&Usage) -> f64| {
        let medians = [0, 1].map(|size| {
            let mut values: Vec<_> = runs.iter().map(|run| read(&run[size])).collect();
            values.sort_by(f64::total_cmp);
            values[RUNS / 2]
        });
        Figure::quotient(&format!("{what}: {of}"), medians, unit).at_most(FACTOR as f64)
    };
    Ok([
        figure("time", "ms", |usage| usage.time.as_secs_f64() * 1000.0),
        figure("memory", "MB", |usage| usage.megabytes),
    ])
}

fn sign(ca: &Ca, keys: &KeyFiles) -> Result<Usage> {
    let usage = Usage::of(&keys.sshca_sign(ca, USER)?)?;
    keys.take_certificates(ca)?;
    Ok(usage)
}

fn revoke(ca: &Ca) -> Result<Usage> {
    let certificate = ca.sign_new_key(USER)?;
    let usage = Usage::of(&ca.revoke_command(&certificate)?)?;
    ca.require_revoked(&certificate)?;
    Ok(usage)
}

fn rebuild(ca: &Ca) -> Result<Usage> {
    let certificate = ca.sign_new_key(USER)?;
    ca.revoke(&certificate)?;
    let usage = Usage::of(ca.command("sshca-cli")?.args(["krl", "rebuild"]))?;
    ca.require_revoked(&certificate)?;
    Ok(usage)
}
