//! Sets of a fleet's hosts.

use fixedbitset::FixedBitSet;

/// A set that is being worked on, with a bit for the place of each host.
pub(super) type Hosts = FixedBitSet;

/// A set that is kept, in its smaller form. A large policy has one for each rule, and most rules
/// select few hosts.
#[derive(PartialEq, Eq, Hash)]
pub(crate) enum Selection {
    Few(Vec<usize>),
    Many(Hosts),
}

impl Selection {
    pub(super) fn of(hosts: Hosts) -> Self {
        let room = hosts.len() / usize::BITS as usize;
        let few = Vec::from_iter(hosts.ones().take(room + 1));
        match few.len() <= room {
            true => Self::Few(few),
            false => Self::Many(hosts),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        matches!(self, Self::Few(places) if places.is_empty())
    }

    pub(super) fn add_to(&self, hosts: &mut Hosts) {
        match self {
            Self::Few(places) => hosts.extend(places.iter().copied()),
            Self::Many(many) => hosts.union_with(many),
        }
    }

    pub(super) fn remove_from(&self, hosts: &mut Hosts) {
        match self {
            Self::Few(places) => places.iter().for_each(|place| hosts.remove(*place)),
            Self::Many(many) => hosts.difference_with(many),
        }
    }
}
