//! Brings together the solutions that threads want checked at about the same time.
//!
//! The first to come waits for a slot, and then asks for all who have joined meanwhile.

use std::sync::Arc;
use std::sync::mpsc::{Sender, channel};

use gradefleet_syntax::Solution;
use parking_lot::Mutex;

use super::Reports;
use crate::fast::slots::Slots;
use crate::report::CheckerReport;
use gradefleet_minizinc::Fault;

/// Solutions, each with where to send its report.
type Group = Arc<Mutex<Vec<(Solution, Sender<Option<CheckerReport>>)>>>;

#[derive(Default)]
pub(super) struct Gathering {
    open_group: Mutex<Group>,
}

impl Gathering {
    /// If `ask` fails, the thread that called it gets the fault, and the others get no report.
    pub fn join(
        &self,
        solution: &Solution,
        most: usize,
        slots: &Slots,
        ask: impl FnOnce(&[Solution]) -> Result<Reports, Fault>,
    ) -> Result<Option<CheckerReport>, Fault> {
        let (sender, receiver) = channel();
        if let Some(group) = self.add(solution.clone(), sender, most) {
            let _slot = slots.acquire();
            let members = std::mem::take(&mut *group.lock());
            let (solutions, senders): (Vec<Solution>, Vec<_>) = members.into_iter().unzip();
            senders.iter().zip(ask(&solutions)?).for_each(|(sender, report)| drop(sender.send(report)));
        }
        Ok(receiver.recv().ok().flatten())
    }

    /// Gives the group if this solution is its first.
    fn add(&self, solution: Solution, sender: Sender<Option<CheckerReport>>, most: usize) -> Option<Group> {
        let mut group = self.open_group.lock();
        if group.lock().len() >= most {
            *group = Group::default();
        }
        let mut members = group.lock();
        members.push((solution, sender));
        (members.len() == 1).then(|| group.clone())
    }
}
