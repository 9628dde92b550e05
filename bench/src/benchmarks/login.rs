//! A real login on a host of the old CA, beside one on a host whose KRL is empty.

use crate::report::{Figure, medians};
use crate::rig::{Ca, Host};
use crate::{Options, Result};

const LOGINS_A_ROUND: u64 = 3;
const TARGET_RATIO: f64 = 1.15;
const TARGET_PERCENT: f64 = 2.0;

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for (mode, with_token) in [("Certificate", false), ("With a token", true)] {
        let new = Ca::init()?;
        let empty = Host::boot(&new, with_token)?;
        let old = Host::boot(options.old_ca.get()?, with_token)?;
        let logins = LOGINS_A_ROUND * u64::from(options.rounds);
        let [on_empty, on_old, in_module, at_prompt] = medians(logins, |_| {
            let (on_empty, on_old) = (empty.log_in()?, old.log_in()?);
            Ok([
                on_empty.whole,
                on_old.whole,
                on_old.in_module,
                on_old.at_prompt,
            ])
        })?;
        old.check_refusal()?;
        let what = format!("{mode}: the old CA's KRL, over an empty one");
        figures.push(Figure::ratio(&what, on_old, on_empty).at_most(TARGET_RATIO));
        let what = format!("{mode}: time in pam_sshca.so, of the login");
        figures.push(Figure::share(&what, in_module, on_old).under(TARGET_PERCENT));
        if with_token {
            let what = format!("{mode}: waiting for the client at the prompt");
            figures.push(Figure::milliseconds(what, at_prompt));
        }
    }
    Ok(figures)
}
