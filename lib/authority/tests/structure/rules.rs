//! What may use what.

use std::collections::{BTreeMap, BTreeSet};

use crate::source::Source;

/// Each may use only those before it.
const SUBJECTS: [&str; 7] = [
    "model",
    "store",
    "ca",
    "people",
    "fleet",
    "temporary",
    "upkeep",
];

/// A module directly inside a subject, such as `ca::signing`, with all that is below it.
type Part = String;
type Uses = BTreeMap<Part, BTreeSet<Part>>;

pub(crate) fn faults(sources: &[Source]) -> Vec<String> {
    let (mut faults, mut uses) = (Vec::new(), Uses::new());
    let methods = homes(sources, |it| {
        let methods = it.methods_of_authority().into_iter();
        methods.map(|method| method.name).collect()
    });
    let types = homes(sources, |it| {
        let types = it.types_after(&["struct", "enum"]).into_iter();
        types.map(str::to_owned).collect()
    });
    for source in sources {
        let mut fault = |text: String| faults.push(format!("{}: {text}", source.path));
        let subject = &source.module[0];
        let called = source.calls_to_authority().into_iter();
        let called = called.filter_map(|name| methods.get(name)).flatten();
        let used = source.paths().into_iter().chain(called.cloned());
        for used in used.chain([source.module.clone()]) {
            match (rank(subject), rank(&used[0])) {
                (_, None) => fault(format!("{} is not a subject", used[0])),
                (own, other) if own < other => {
                    fault(format!("{subject} may not use {}", used.join("::")));
                }
                _ if part(&used) == part(&source.module) => {}
                _ => drop(
                    uses.entry(part(&source.module))
                        .or_default()
                        .insert(part(&used)),
                ),
            }
        }
        // A method can be called with no import, so it must stay in the subject of its type.
        for name in source.types_after(&["impl"]) {
            let is_elsewhere = |homes: &Vec<Vec<String>>| homes.iter().all(|it| it[0] != *subject);
            if name != "Authority" && types.get(name).is_some_and(is_elsewhere) {
                fault(format!(
                    "it adds methods to {name}, which another subject defines"
                ));
            }
        }
        if subject == "store" && source.code.contains("Refusal") {
            fault("it names a refusal, and the store holds no rules".to_owned());
        }
    }
    faults.extend(cycle(uses).map(|parts| format!("there is a cycle among {parts:?}")));
    faults
}

fn rank(subject: &str) -> Option<usize> {
    SUBJECTS.iter().position(|known| *known == subject)
}

fn part(path: &[String]) -> Part {
    path[..path.len().min(2)].join("::")
}

/// The modules that define each name.
fn homes(
    sources: &[Source],
    names: impl Fn(&Source) -> Vec<String>,
) -> BTreeMap<String, Vec<Vec<String>>> {
    let mut homes = BTreeMap::<_, Vec<_>>::new();
    for source in sources {
        for name in names(source) {
            homes.entry(name).or_default().push(source.module.clone());
        }
    }
    homes
}

/// The parts that remain when those that use none of the rest, or that none of the rest uses, are
/// taken away again and again.
fn cycle(mut uses: Uses) -> Option<Vec<Part>> {
    loop {
        let before = uses.clone();
        uses.retain(|part, used| {
            used.iter().any(|it| before.contains_key(it))
                && before.values().any(|others| others.contains(part))
        });
        if uses.len() == before.len() {
            return (!uses.is_empty()).then(|| uses.into_keys().collect());
        }
    }
}
