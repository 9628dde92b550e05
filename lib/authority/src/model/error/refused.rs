//! Each kind of refusal is an [`Error::Refused`].

use super::Error;
use crate::model::refusal::{
    Refusal, history::HistoryRefusal, host::HostRefusal, identity::IdentityRefusal,
    import::ImportRefusal, issuer::IssuerRefusal, policy::PolicyRefusal, proven::ProvenRefusal,
    request::RequestRefusal, role::RoleRefusal, rotation::RotationRefusal, scim::ScimRefusal,
    temporary::TemporaryRefusal, workload::WorkloadRefusal,
};

impl From<HistoryRefusal> for Error {
    fn from(refusal: HistoryRefusal) -> Self {
        Self::Refused(Refusal::History(refusal))
    }
}

impl From<HostRefusal> for Error {
    fn from(refusal: HostRefusal) -> Self {
        Self::Refused(Refusal::Host(refusal))
    }
}

impl From<IdentityRefusal> for Error {
    fn from(refusal: IdentityRefusal) -> Self {
        Self::Refused(refusal.into())
    }
}

impl From<ImportRefusal> for Error {
    fn from(refusal: ImportRefusal) -> Self {
        Refusal::from(refusal).into()
    }
}

impl From<IssuerRefusal> for Error {
    fn from(refusal: IssuerRefusal) -> Self {
        Refusal::Issuer(refusal).into()
    }
}

impl From<PolicyRefusal> for Error {
    fn from(refusal: PolicyRefusal) -> Self {
        Self::Refused(refusal.into())
    }
}

impl From<ProvenRefusal> for Error {
    fn from(refusal: ProvenRefusal) -> Self {
        Self::Refused(Refusal::Proven(refusal))
    }
}

impl From<RequestRefusal> for Error {
    fn from(refusal: RequestRefusal) -> Self {
        Self::Refused(refusal.into())
    }
}

impl From<RoleRefusal> for Error {
    fn from(refusal: RoleRefusal) -> Self {
        Self::Refused(refusal.into())
    }
}

impl From<RotationRefusal> for Error {
    fn from(refusal: RotationRefusal) -> Self {
        Refusal::Rotation(refusal).into()
    }
}

impl From<TemporaryRefusal> for Error {
    fn from(refusal: TemporaryRefusal) -> Self {
        Self::Refused(Refusal::Temporary(refusal))
    }
}

impl From<WorkloadRefusal> for Error {
    fn from(refusal: WorkloadRefusal) -> Self {
        Self::Refused(Refusal::Workload(refusal))
    }
}

impl From<ScimRefusal> for Error {
    fn from(refusal: ScimRefusal) -> Self {
        Self::Refused(refusal.into())
    }
}
