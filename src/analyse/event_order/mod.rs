//! Requirements on the order of events, from the thesis on probabilistic Event-B.
//!
//! `before(e)` are the states in which `e` is enabled and `after(e)` those to which it leads. Here
//! both range over the reachable states, and each failure comes with a shortest trace.

mod cyclic;
mod relations;
mod service;

pub use relations::Requirement;

use self::relations::{EventNames, Relations, RoleResolver};
use crate::control::Control;
use crate::explore::StateSpace;
use crate::ir::Network;
use crate::source::{Error, Result};

/// Which events play which role.
#[derive(Clone, Debug)]
pub enum Roles {
    Cyclic {
        start: EventNames,
        body: EventNames,
        end: EventNames,
    },
    Service {
        request: EventNames,
        response: EventNames,
        director: EventNames,
        /// In their order, each a parallel composition.
        subservices: Vec<Vec<EventNames>>,
    },
}

/// The roles with their names resolved, which fails early on a slip.
pub enum ResolvedRoles {
    Cyclic(cyclic::CyclicRoles),
    Service(service::ServiceRoles),
}

impl Roles {
    pub fn resolve(&self, network: &Network) -> Result<ResolvedRoles> {
        let mut resolver = RoleResolver::new(network);
        match self {
            Self::Cyclic { start, body, end } => {
                cyclic::CyclicRoles::new(&mut resolver, [start, body, end]).map(ResolvedRoles::Cyclic)
            }
            Self::Service { request, response, director, subservices } => {
                service::ServiceRoles::new(&mut resolver, [request, response, director], subservices)
                    .map(ResolvedRoles::Service)
            }
        }
    }
}

impl ResolvedRoles {
    /// The space must have its branches.
    pub fn requirements(&self, space: &StateSpace, control: &Control) -> Result<Vec<Requirement>> {
        control.phase("checking the order of events");
        let branches = space.branches.as_ref().ok_or_else(|| Error::unsupported("the events were not recorded"))?;
        let relations = Relations { space, branches, control };
        let requirements = match self {
            Self::Cyclic(roles) => roles.requirements(&relations),
            Self::Service(roles) => roles.requirements(&relations),
        };
        control.check().map(|()| requirements)
    }
}
