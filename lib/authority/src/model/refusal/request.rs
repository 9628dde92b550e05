use std::time::Duration;

use sshca_formats::{HostName, text::quoted, time::format_duration};

use crate::model::request::RequestState;

/// Why a request for access is not taken, or not decided as asked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum RequestRefusal {
    #[error("no request with the ID {} is yours or for you to decide, and the groups in a token make nobody an approver; see `sshca-cli request list`", quoted(.0))]
    Unknown(String),
    #[error(
        "no rule named {} takes requests from {}; `sshca-cli request rules` lists those that do",
        quoted(rule),
        quoted(user)
    )]
    NotOffered { rule: String, user: String },
    #[error("a request under this rule lasts from 1s to {}; ask for another time", format_duration(*.0))]
    BadDuration(Duration),
    #[error("a request needs a reason, which the approvers and the audit trail get")]
    NoReason,
    #[error(
        "the rule covers no registered host named {0}; check the name, or name no host to ask for all that the rule covers"
    )]
    HostNotCovered(HostName),
    #[error("you have {0} open requests, which is the limit; end one with `sshca-cli request end`")]
    TooManyOpen(usize),
    #[error("you have made {0} requests within a day, which is the limit; try again later")]
    TooManyToday(u64),
    #[error("{} is a workload, and only people ask for access or approve it", quoted(.0))]
    Workload(String),
    #[error(
        "{} is not among the approvers of the rule {}, by the groups that the CA knows now",
        quoted(user),
        quoted(rule)
    )]
    NotApprover { user: String, rule: String },
    #[error("nobody approves their own request; ask another approver")]
    OwnRequest,
    #[error("you have already approved the request {0}")]
    AlreadyApproved(String),
    #[error("{} already had a hand in this request, under a linked name or through an API token that they made, and nobody counts twice; another person must approve, with a sign-in of their own", quoted(.0))]
    SamePerson(String),
    #[error("the request {id} is already {state}; see `sshca-cli request show {id}`")]
    Settled { id: String, state: RequestState },
    #[error("the request would give nothing, since {0}")]
    Futile(String),
    #[error(
        "the request {id} is now {state}, but hosts cannot be told, and keep the policy that they have; an administrator finds the cause with `sshca-cli policy status`"
    )]
    Undelivered { id: String, state: RequestState },
}
