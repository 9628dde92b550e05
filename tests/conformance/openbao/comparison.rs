//! One hvac script against both servers.

use std::collections::BTreeSet;

use serde_json::Value;
use sshca_tests::{Host, OpenBao};

use super::Engine;
use super::deliberate::DELIBERATE;

const TOUR: &str = include_str!("../../peers/openbao/tour.py");
const TRANSCRIPT: &str = include_str!("../../peers/openbao/transcript.py");

/// Where two answers part. `place` is the step's title, then the path in its answer.
struct Difference<'a> {
    place: String,
    theirs: &'a Value,
    ours: &'a Value,
}

#[test]
fn hvac_gets_the_same_answers_but_for_the_deliberate_differences() {
    let host = Host::boot();
    host.write("/root/tour.py", TOUR);
    host.write("/root/transcript.py", TRANSCRIPT);
    let real = OpenBao::start(&host);
    real.run("bao write ssh/config/ca key_type=ed25519")
        .succeeds();
    let theirs = real.run("python3 tour.py").json();
    let ours = Engine::start(&host).run("python3 tour.py").json();

    let mut found = Vec::new();
    compare("", &theirs["answers"], &ours["answers"], &mut found);
    let (mut problems, mut seen) = (Vec::new(), BTreeSet::new());
    for difference in &found {
        let mut rows = DELIBERATE.iter().flat_map(|group| group.rows);
        if let Some(row) = rows.find(|row| difference.is(row)) {
            seen.insert(row);
            continue;
        }
        let step = difference.place.split('/').next().unwrap();
        problems.push(format!(
            "unlisted: {}\n  OpenBao: {}\n  sshca:   {} {}",
            difference.place, difference.theirs, difference.ours, ours["messages"][step]
        ));
    }
    for group in DELIBERATE {
        for (place, ours) in group.rows.iter().filter(|row| !seen.contains(row)) {
            problems.push(format!("vanished: {place} = {ours} ({})", group.reason));
        }
    }
    assert!(problems.is_empty(), "\n{}", problems.join("\n"));
}

impl Difference<'_> {
    fn is(&self, (place, ours): &(&str, &str)) -> bool {
        self.place == *place && serde_json::from_str::<Value>(ours).unwrap() == *self.ours
    }
}

fn compare<'a>(place: &str, theirs: &'a Value, ours: &'a Value, found: &mut Vec<Difference<'a>>) {
    const ABSENT: &Value = &Value::Null;
    let outcome = |answer: &Value| ["raises", "status"].map(|name| answer.get(name).is_some());
    let mut differ = |place: String, theirs, ours| {
        found.push(Difference {
            place,
            theirs,
            ours,
        });
    };
    let Some((left, right)) = theirs.as_object().zip(ours.as_object()) else {
        if theirs != ours {
            differ(place.to_owned(), theirs, ours);
        }
        return;
    };
    // Answers of different kinds have no fields in common, so ours is judged by its gist.
    if outcome(theirs) != outcome(ours) {
        let gist = [
            "/raises",
            "/status",
            "/data/signed_key/principals",
            "/warnings",
        ];
        let gist = gist.into_iter().find_map(|pointer| ours.pointer(pointer));
        return differ(place.to_owned(), theirs, gist.unwrap_or(ours));
    }
    for name in left.keys().chain(right.keys()).collect::<BTreeSet<_>>() {
        let place = format!("{place}/{name}").trim_start_matches('/').to_owned();
        match (left.get(name), right.get(name)) {
            (Some(theirs), Some(ours)) => compare(&place, theirs, ours, found),
            (theirs, ours) => found.push(Difference {
                place,
                theirs: theirs.unwrap_or(ABSENT),
                ours: ours.unwrap_or(ABSENT),
            }),
        }
    }
}
