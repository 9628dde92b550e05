//! A real login to a shared account on a host that enforces the policy, beside one with no policy.

use crate::report::{Figure, medians};
use crate::rig::{Company, Host};
use crate::{Options, Result};

/// The target is narrow, and one login's time varies by more than that.
const LOGINS_A_ROUND: u64 = 40;
const TARGET_RATIO: f64 = 1.03;

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let company = Company::of(options.teams);
    let [policy, _] = &company.policies()?;
    let ca = &company.ca(policy)?;
    let mut figures = Vec::new();
    for example in [company.team_host(), company.bastion()] {
        let (title, account) = (example.title, example.account);
        let rights = policy.rights_on(&example.host, &company.users);
        let sharing = rights.keys().filter(|(_, it)| *it == account).count();
        // sshd reads the account's file from the top.
        let mut from_last = company.users.iter().rev().map(|user| user.name.as_str());
        let has_it = |user: &&str| rights.contains_key(&(*user, account));
        let user = from_last.clone().find(has_it).ok_or("nobody may log in")?;
        let outsider = from_last
            .find(|it| !has_it(it))
            .ok_or("nobody is refused")?;

        let plain = Host::set_up(ca, user, account, None)?;
        let enforcing = Host::set_up(ca, user, account, Some(&example.host))?;
        let logins = LOGINS_A_ROUND * u64::from(options.rounds);
        let [with, without, in_module_with, in_module_without] = medians(logins, |run| {
            let (with, without) = match run.is_multiple_of(2) {
                true => (enforcing.log_in()?, plain.log_in()?),
                false => plain
                    .log_in()
                    .and_then(|it| Ok((enforcing.log_in()?, it)))?,
            };
            Ok([with.whole, without.whole, with.in_module, without.in_module])
        })?;
        if !plain.admits(outsider)? || enforcing.admits(outsider)? {
            return Err(format!("{title}: it is not the policy that keeps {outsider} out").into());
        }
        let what = format!("{title}, an account of {sharing} users: with the policy, over without");
        figures.push(Figure::ratio(&what, with, without).at_most(TARGET_RATIO));
        let what = format!("{title}: the same for the time in pam_sshca.so");
        figures.push(Figure::ratio(&what, in_module_with, in_module_without));
    }
    Ok(figures)
}
