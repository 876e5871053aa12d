//! Which cases a submission is graded on.

use strum::{EnumString, IntoStaticStr};

use crate::{Instance, Part};

/// Why a submission is being graded. The ledger stores it with each job.
#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumString, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Purpose {
    /// It has just been handed in, and its learner waits.
    Live,
    /// Its new grade is set aside until the regrade is applied.
    Regrade,
    /// Its result is withheld, so the checks that need no data are done apart, and its learner waits only for those.
    Screening,
}

/// One instance to grade the work on, which is one job.
#[derive(Debug, Clone, Copy)]
pub struct Case<'a> {
    /// Its place in the plan, from 0.
    pub number: usize,
    pub instance: &'a Instance,
}

impl Part {
    pub fn plan(&self, purpose: Purpose) -> Vec<Case<'_>> {
        let instances = match purpose {
            Purpose::Live | Purpose::Regrade => &self.instances[..],
            // A hidden instance tells the least, and an error is free only if every instance has it.
            Purpose::Screening => {
                let hidden = self.instances.iter().find(|instance| instance.hidden);
                hidden.or(self.instances.first()).map(std::slice::from_ref).unwrap_or_default()
            }
        };
        instances.iter().enumerate().map(|(number, instance)| Case { number, instance }).collect()
    }
}
