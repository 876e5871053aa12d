//! How one learner is doing, and how they rank. All of it comes from stored grades.

use gradefleet_api::Counting;
use gradefleet_course::{ContentHash, Feedback, PartRef, Revision, Sense};
use gradefleet_ledger::attempts::{self, Attempt};
use gradefleet_ledger::ids::{LearnerKey, PartName};
use gradefleet_ledger::marks::Unsettled;
use gradefleet_ledger::standings::{self, Ranked};
use gradefleet_ledger::{Ledger, extensions};
use jiff::Timestamp;

use super::marks::MarkSheet;
use super::submissions::deadline_with;
use super::{Caller, Permission, ServiceError, ServiceResult};

const LEADERS_SHOWN: usize = 20;
const ADJECTIVES: [&str; 16] = [
    "Amber", "Bold", "Brisk", "Calm", "Clever", "Eager", "Fleet", "Gentle", "Keen", "Lucky", "Merry", "Nimble",
    "Quiet", "Silver", "Steady", "Witty",
];
const ANIMALS: [&str; 16] = [
    "Badger", "Crane", "Dingo", "Falcon", "Gecko", "Heron", "Ibex", "Koala", "Lynx", "Marten", "Newt", "Otter",
    "Puffin", "Quokka", "Raven", "Wombat",
];

pub(crate) struct Progress<'a> {
    pub part: PartRef<'a>,
    /// With the learner's extension.
    pub deadline: Option<Timestamp>,
    /// Oldest first.
    pub attempts: Vec<Attempt>,
    /// The mark, as in the gradebook.
    pub score: Option<f64>,
    pub unsettled: Option<Unsettled>,
    pub badges: Vec<&'static str>,
}

pub(crate) struct Leader {
    pub rank: i64,
    pub pseudonym: String,
    pub objective: f64,
    /// Only for staff, and for the caller's own row.
    pub learner: Option<String>,
}

fn pseudonym(seed: &str) -> String {
    let number = usize::from_str_radix(&ContentHash::of(seed.as_bytes()).short(), 16).unwrap_or(0);
    format!("{} {} {}", ADJECTIVES[number % 16], ANIMALS[number / 16 % 16], 100 + number / 256 % 900)
}

fn badges(part: PartRef, attempts: &[Attempt], class_best: Option<f64>) -> Vec<&'static str> {
    let is_solved = attempts.iter().any(Attempt::is_solved);
    let all = [
        ("First correct solution", is_solved),
        ("Top mark", attempts.iter().any(|it| it.score == Some(1.0))),
        ("All hidden instances", is_solved && part.part.instances.iter().any(|it| it.hidden)),
        ("Best in the class", class_best.is_some() && attempts.iter().any(|it| it.cost == class_best)),
    ];
    all.into_iter().filter_map(|(name, is_earned)| is_earned.then_some(name)).collect()
}

pub(crate) struct Achievements {
    pub(super) ledger: Ledger,
}

impl Achievements {
    /// The calling learner's, on each part.
    pub(crate) async fn progress<'a>(
        &self,
        caller: &Caller,
        revision: &'a Revision,
    ) -> ServiceResult<Vec<Progress<'a>>> {
        let course = &caller.require(&revision.course.id, Permission::ReadOwnProgress)?;
        let learner = caller.learner().ok_or_else(|| ServiceError::not_found("only a learner has progress"))?;
        let connection = &mut *self.ledger.read().await?;
        let mut rest =
            attempts::of_learner(connection, &LearnerKey { course: course.clone(), learner: learner.clone() }).await?;
        let extensions = extensions::list(connection, course, Some(learner)).await?;
        let parts = Vec::from_iter(revision.course.parts());
        let sheet =
            MarkSheet::read(connection, course, std::slice::from_ref(learner), &parts, Counting::default()).await?;
        let mut all = Vec::new();
        for part in parts {
            let name = PartName::from(part.name());
            let extension = extensions.iter().find(|row| *row.assignment == part.assignment.id).map(|row| row.deadline);
            let deadline = deadline_with(part.assignment, extension);
            let mut attempts: Vec<Attempt> = rest.extract_if(.., |it| it.part == name).collect();
            // Grades from before the part withheld its objective still hold one.
            if part.part.feedback == Feedback::Verdict {
                attempts.iter_mut().for_each(|it| (it.objective, it.cost) = (None, None));
            }
            let class_best = match attempts.iter().any(|it| it.cost.is_some()) {
                true => standings::ranked(connection, course, &name, None, 1).await?.first().map(|it| it.cost),
                false => None,
            };
            let mark = sheet.get(learner, &name);
            all.push(Progress {
                part,
                deadline,
                score: mark.and_then(|mark| mark.score),
                unsettled: mark.and_then(|mark| mark.unsettled),
                badges: badges(part, &attempts, class_best),
                attempts,
            });
        }
        Ok(all)
    }

    /// The best objectives, and then the caller's own if it is not among them. Nothing if the part has no leaderboard.
    pub(crate) async fn leaderboard(
        &self,
        caller: &Caller,
        course: &str,
        part: PartRef<'_>,
    ) -> ServiceResult<Option<Vec<Leader>>> {
        let course = &caller.require(course, Permission::ReadLeaderboard)?;
        if !part.part.leaderboard {
            return Ok(None);
        }
        let connection = &mut *self.ledger.read().await?;
        let name = PartName::from(part.name());
        let leader = |rank: i64, it: &Ranked| Leader {
            rank,
            pseudonym: pseudonym(&it.seed),
            objective: if part.assignment.sense == Sense::Maximize { 0.0 - it.cost } else { it.cost },
            learner: caller.learner().is_none_or(|own| *own == it.learner).then(|| it.learner.to_string()),
        };
        let top = standings::ranked(connection, course, &name, None, LEADERS_SHOWN).await?;
        let mut leaders: Vec<Leader> =
            top.iter().map(|it| leader(1 + top.partition_point(|other| other.cost < it.cost) as i64, it)).collect();
        if let Some(own) = caller.learner().filter(|own| top.iter().all(|it| it.learner != **own)) {
            for it in standings::ranked(connection, course, &name, Some(own), 1).await? {
                leaders.push(leader(1 + standings::count_better(connection, course, &name, it.cost).await?, &it));
            }
        }
        Ok(Some(leaders))
    }
}
