//! One module for each benchmark.

mod accounts;
mod approval;
mod growth;
mod history;
mod history_review;
mod idle_fetcher;
mod login;
mod old_ca;
mod opk_verify;
mod policy_apply;
mod policy_change;
mod policy_login;
mod policy_part;
mod policy_who;
mod portal_sign;
mod postgres;
mod revocation;
mod revoke;
mod search;
mod sign;
mod sign_many;
mod traffic;

use crate::report::Figure;
use crate::{Options, Result};

pub(crate) struct Benchmark {
    pub(crate) name: &'static str,
    /// A wrong result is an error, however fast it came.
    pub(crate) run: fn(&Options) -> Result<Vec<Figure>>,
}

pub(crate) const ALL: &[Benchmark] = &[
    Benchmark {
        name: "old-ca",
        run: old_ca::run,
    },
    Benchmark {
        name: "sign",
        run: sign::run,
    },
    Benchmark {
        name: "sign-many",
        run: sign_many::run,
    },
    Benchmark {
        name: "revoke",
        run: revoke::run,
    },
    Benchmark {
        name: "login",
        run: login::run,
    },
    Benchmark {
        name: "portal-sign",
        run: portal_sign::run,
    },
    Benchmark {
        name: "search",
        run: search::run,
    },
    Benchmark {
        name: "growth",
        run: growth::run,
    },
    Benchmark {
        name: "traffic",
        run: traffic::run,
    },
    Benchmark {
        name: "revocation",
        run: revocation::run,
    },
    Benchmark {
        name: "postgres",
        run: postgres::run,
    },
    Benchmark {
        name: "idle-fetcher",
        run: idle_fetcher::run,
    },
    Benchmark {
        name: "opk-verify",
        run: opk_verify::run,
    },
    Benchmark {
        name: "policy-apply",
        run: policy_apply::run,
    },
    Benchmark {
        name: "policy-who",
        run: policy_who::run,
    },
    Benchmark {
        name: "policy-part",
        run: policy_part::run,
    },
    Benchmark {
        name: "policy-login",
        run: policy_login::run,
    },
    Benchmark {
        name: "policy-change",
        run: policy_change::run,
    },
    Benchmark {
        name: "accounts",
        run: accounts::run,
    },
    Benchmark {
        name: "approval",
        run: approval::run,
    },
    Benchmark {
        name: "history",
        run: history::on_sqlite,
    },
    Benchmark {
        name: "history-postgres",
        run: history::on_postgres,
    },
];
