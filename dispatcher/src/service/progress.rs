//! How one learner is doing, and how they rank. All of it comes from stored grades.

use gradefleet_api::GradebookOptions;
use gradefleet_course::{ContentHash, PartRef, Sense};
use gradefleet_ledger::attempts::{self, Attempt};
use gradefleet_ledger::ids::{LearnerKey, PartName, time_of};
use gradefleet_ledger::marks::MarkRow;
use gradefleet_ledger::standings::{self, Ranked};
use gradefleet_ledger::submissions::Status;
use gradefleet_ledger::{Ledger, overrides};
use gradefleet_marking::Schedule;

use super::catalog::CourseView;
use super::extensions::Deadlines;
use super::marks::MarkSheet;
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
    pub schedule: Schedule,
    /// Whether the learner may not see the results yet. For the learner, they are then left out of all that follows.
    pub is_withheld: bool,
    /// Oldest first.
    pub attempts: Vec<Attempt>,
    pub attempts_left: Option<usize>,
    /// As in the gradebook.
    pub mark: Option<MarkRow>,
    pub override_comment: Option<String>,
    pub badges: Vec<&'static str>,
}

impl Progress<'_> {
    pub fn score(&self) -> Option<f64> {
        self.mark.as_ref()?.score
    }

    fn leave_results_out(&mut self) {
        for attempt in &mut self.attempts {
            *attempt = Attempt {
                verdict: None,
                score: None,
                objective: None,
                cost: None,
                rejected_by_score: false,
                is_regraded: false,
                status: if attempt.status == Status::Queued { Status::Queued } else { Status::Graded },
                ..attempt.clone()
            };
        }
        self.mark = None;
        self.override_comment = None;
        self.badges.clear();
    }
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
        ("All hidden instances", is_solved && part.part.has_hidden_data()),
        ("Best in the class", class_best.is_some() && attempts.iter().any(|it| it.cost == class_best)),
    ];
    all.into_iter().filter_map(|(name, is_earned)| is_earned.then_some(name)).collect()
}

pub(crate) struct Achievements {
    pub(super) ledger: Ledger,
}

impl Achievements {
    /// One learner's, on each part. A learner's token needs to name nobody.
    pub(crate) async fn progress<'a>(
        &self,
        caller: &Caller,
        view: &'a CourseView,
        learner: Option<&str>,
    ) -> ServiceResult<Vec<Progress<'a>>> {
        let revision = &view.revision;
        let permission =
            if caller.learner().is_some() { Permission::ReadOwnProgress } else { Permission::ReadStaffRecords };
        let course = &caller.require(&revision.course.id, permission)?;
        let learner = caller.acting_for(learner.map(str::to_owned))?;
        let learner = &learner.ok_or_else(|| ServiceError::not_found("only a learner has progress"))?;
        let connection = &mut *self.ledger.read().await?;
        let mut rest =
            attempts::of_learner(connection, &LearnerKey { course: course.clone(), learner: learner.clone() }).await?;
        let deadlines = Deadlines::read(connection, &revision.course, Some(learner)).await?;
        let parts = Vec::from_iter(revision.course.parts());
        let only_learner = std::slice::from_ref(learner);
        let sheet = MarkSheet::read(connection, course, only_learner, &parts, GradebookOptions::default()).await?;
        let overrides = overrides::of_learners(connection, course, only_learner).await?;
        let mut all = Vec::new();
        for part in parts {
            let name = PartName::from(part.name());
            let extension = deadlines.extension(learner, part.assignment);
            let mut attempts: Vec<Attempt> = rest.extract_if(.., |it| it.part == name).collect();
            if caller.learner().is_some() && !part.part.shows_objectives() {
                attempts.iter_mut().for_each(|it| (it.objective, it.cost) = (None, None));
            }
            let class_best = match attempts.iter().any(|it| it.cost.is_some()) {
                true => standings::ranked(connection, course, &name, None, 1).await?.first().map(|it| it.cost),
                false => None,
            };
            let work = attempts.iter().map(|attempt| (time_of(&attempt.id), attempt.outcome()));
            let used = part.part.limits.used(part.part.has_hidden_data(), work);
            let mut progress = Progress {
                part,
                schedule: part.assignment.schedule.extended(extension),
                is_withheld: view.withholds(part.assignment, extension),
                attempts_left: part.part.limits.attempts_left(&used),
                mark: sheet.get(learner, &name).cloned(),
                override_comment: overrides.iter().find(|row| row.part == name).and_then(|row| row.comment.clone()),
                badges: badges(part, &attempts, class_best),
                attempts,
            };
            if progress.is_withheld && caller.learner().is_some() {
                progress.leave_results_out();
            }
            all.push(progress);
        }
        Ok(all)
    }

    /// The best objectives, and then the caller's own if it is not among them. Nothing if the part has no leaderboard,
    /// or if its results are withheld from the caller.
    pub(crate) async fn leaderboard(
        &self,
        caller: &Caller,
        view: &CourseView,
        part: PartRef<'_>,
    ) -> ServiceResult<Option<Vec<Leader>>> {
        let course = &caller.require(&view.revision.course.id, Permission::ReadLeaderboard)?;
        if !part.part.leaderboard {
            return Ok(None);
        }
        let connection = &mut *self.ledger.read().await?;
        if let Some(learner) = caller.learner() {
            let deadlines = Deadlines::read(connection, &view.revision.course, Some(learner)).await?;
            if view.withholds(part.assignment, deadlines.extension(learner, part.assignment)) {
                return Ok(None);
            }
        }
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
