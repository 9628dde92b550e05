//! sudo runs the session hook under its caller's resource limits, which must not hide the record.

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// Well above the largest file that the module writes.
const FILE_BYTES: u64 = 64 << 20;
const OPEN_FILES: u64 = 1024;

/// While this lives, the limits are high enough to record. The command gets the old ones.
pub(crate) struct LiftedLimits {
    before: Vec<(Resource, Rlimit)>,
}

impl LiftedLimits {
    pub(crate) fn new() -> Self {
        let mut before = Vec::new();
        for (resource, wanted) in [
            (Resource::Fsize, FILE_BYTES),
            (Resource::Nofile, OPEN_FILES),
        ] {
            let old = getrlimit(resource);
            if old.current.is_none_or(|current| current >= wanted) {
                continue;
            }
            let lift = |current, maximum| setrlimit(resource, Rlimit { current, maximum });
            // Raising the hard limit needs a capability that a container's root may lack.
            let lifted = lift(Some(wanted), old.maximum.map(|it| it.max(wanted)))
                .or_else(|_| lift(old.maximum, old.maximum));
            if lifted.is_ok() {
                before.push((resource, old));
            }
        }
        Self { before }
    }

    /// If not, a write could kill the process with SIGXFSZ.
    pub(crate) fn may_write() -> bool {
        let limit = getrlimit(Resource::Fsize).current;
        limit.is_none_or(|limit| limit >= FILE_BYTES)
    }
}

impl Drop for LiftedLimits {
    fn drop(&mut self) {
        for (resource, old) in &self.before {
            let _ = setrlimit(*resource, *old);
        }
    }
}
