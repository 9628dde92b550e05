//! Which outcomes a PAM stack allows, by following every path through its controls.

use std::collections::BTreeSet;

/// What a module may answer.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Answer {
    Success,
    Failure,
    Either,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    Undecided,
    Passing,
    Failed,
}

/// Whether the stack can succeed. `failure` is the name of the code that a refusal returns.
pub(super) fn can_pass(stack: &[(&str, Answer)], failure: &str) -> bool {
    let mut open = BTreeSet::from([(0_usize, Standing::Undecided)]);
    while let Some((index, standing)) = open.pop_first() {
        let Some(&(control, answer)) = stack.get(index) else {
            if standing == Standing::Passing {
                return true;
            }
            continue;
        };
        for (code, excluded) in [("success", Answer::Failure), (failure, Answer::Success)] {
            if answer == excluded {
                continue;
            }
            let next = index.saturating_add(1);
            let counted = if code == "success" {
                Standing::Passing
            } else {
                Standing::Failed
            };
            open.insert(match action(control, code) {
                "ignore" => (next, standing),
                "reset" => (next, Standing::Undecided),
                "ok" => (next, standing.max(counted)),
                "done" => (usize::MAX, standing.max(counted)),
                "die" => (usize::MAX, Standing::Failed),
                other => match other.parse() {
                    Ok(skipped) => (next.saturating_add(skipped), standing),
                    Err(_) => (next, Standing::Failed),
                },
            });
        }
    }
    false
}

fn action<'a>(control: &'a str, code: &str) -> &'a str {
    let table = match control.to_ascii_lowercase().as_str() {
        "required" => "success=ok default=bad",
        "requisite" => "success=ok default=die",
        "sufficient" => "success=done default=ignore",
        "optional" => "success=ok default=ignore",
        _ => control.trim_matches(['[', ']']),
    };
    let find = |wanted: &str| {
        let mut pairs = table
            .split_whitespace()
            .filter_map(|pair| pair.split_once('='));
        pairs.find_map(|(name, action)| (name == wanted).then_some(action))
    };
    find(code).or_else(|| find("default")).unwrap_or("bad")
}

#[cfg(test)]
mod tests {
    use super::Answer::{Either, Failure, Success};
    use super::*;

    #[test]
    fn a_sufficient_line_overrides_only_what_comes_after_it() {
        let (password, token) = (("sufficient", Either), ("required", Failure));
        assert!(can_pass(&[password, token], "auth_err"));
        assert!(!can_pass(&[token, password], "auth_err"));
    }

    #[test]
    fn a_jump_skips_lines_and_decides_nothing() {
        let (jump, deny) = (
            ("[success=1 default=ignore]", Either),
            ("requisite", Failure),
        );
        assert!(can_pass(&[jump, deny, ("required", Success)], "auth_err"));
        assert!(!can_pass(&[jump, deny], "auth_err"));
    }
}
