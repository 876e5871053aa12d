//! How one learner is doing, and how they rank. All of it comes from stored grades.

use gradefleet_api::{GradebookOptions, Withheld};
use gradefleet_course::{ContentHash, PartRef, Sense, Stage, Verdict};
use gradefleet_ledger::attempts::{self, AttemptRow};
use gradefleet_ledger::ids::{LearnerKey, SubmissionId, time_of};
use gradefleet_ledger::marks::MarkRow;
use gradefleet_ledger::standings::{self, Ranked};
use gradefleet_ledger::{Connection, Ledger, overrides};
use gradefleet_marking::{Schedule, Visibility};

use crate::records::edition::KnownPart;
use crate::records::extensions::Deadlines;
use crate::records::marks::{is_solved, outcome};
use crate::service::courses::catalog::CourseView;
use crate::service::marks::sheet::MarkSheet;
use crate::service::submissions::view::stage;
use crate::service::{Audience, Caller, Permission, ServiceError, ServiceResult};

const LEADERS_SHOWN: usize = 20;
const ADJECTIVES: [&str; 16] = [
    "Amber", "Bold", "Brisk", "Calm", "Clever", "Eager", "Fleet", "Gentle", "Keen", "Lucky", "Merry", "Nimble",
    "Quiet", "Silver", "Steady", "Witty",
];
const ANIMALS: [&str; 16] = [
    "Badger", "Crane", "Dingo", "Falcon", "Gecko", "Heron", "Ibex", "Koala", "Lynx", "Marten", "Newt", "Otter",
    "Puffin", "Quokka", "Raven", "Wombat",
];

/// One submission in a history, as far as the caller may know it.
pub(crate) struct Attempt {
    pub id: SubmissionId,
    pub submitted_at: i64,
    pub stage: Stage,
    pub verdict: Option<Verdict>,
    pub score: Option<f64>,
    pub objective: Option<f64>,
    cost: Option<f64>,
    is_solved: bool,
    /// Whether the grade that stands is a regrade's.
    pub is_regraded: bool,
}

impl Attempt {
    fn new(row: &AttemptRow, visibility: Visibility, shows_objectives: bool) -> Self {
        let mut attempt = Self {
            id: row.id.clone(),
            submitted_at: row.submitted_at,
            stage: stage(row.status, row.verdict.is_some()).for_learner(row.screening, visibility),
            verdict: None,
            score: None,
            objective: None,
            cost: None,
            is_solved: false,
            is_regraded: false,
        };
        if attempt.stage == Stage::Graded {
            attempt.verdict = row.verdict;
            attempt.score = row.score;
            attempt.is_solved = is_solved(row.verdict, row.rejected_by_score);
            attempt.is_regraded = row.is_regraded;
            if shows_objectives {
                attempt.objective = row.objective;
                attempt.cost = row.cost;
            }
        }
        attempt
    }
}

pub(crate) struct Progress<'a> {
    pub part: PartRef<'a>,
    /// With the learner's extension.
    pub schedule: Schedule,
    /// Whether the learner may not see the result of work that they hand in now.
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
    let is_solved = attempts.iter().any(|attempt| attempt.is_solved);
    let all = [
        ("First correct solution", is_solved),
        ("Top mark", attempts.iter().any(|it| it.score == Some(1.0))),
        ("All hidden instances", is_solved && part.part.has_hidden_data()),
        ("Best in the class", class_best.is_some() && attempts.iter().any(|it| it.cost == class_best)),
    ];
    all.into_iter().filter_map(|(name, is_earned)| is_earned.then_some(name)).collect()
}

/// A ranking tells of everyone's results, so learners get none while any of them must wait for theirs.
async fn may_rank(
    connection: &mut Connection,
    view: &CourseView,
    part: KnownPart<'_>,
    audience: Audience,
) -> ServiceResult<bool> {
    if audience == Audience::Staff || !part.may_withhold(view.now) {
        return Ok(true);
    }
    Ok(!Deadlines::read_all(connection, &view.edition).await?.withholds_from_anyone(part, view.now))
}

pub(crate) struct Achievements {
    pub(in crate::service) ledger: Ledger,
}

impl Achievements {
    /// One learner's, on each part. A learner's token needs to name nobody.
    pub(crate) async fn progress<'a>(
        &self,
        caller: &Caller,
        view: &'a CourseView,
        learner: Option<&str>,
    ) -> ServiceResult<Vec<Progress<'a>>> {
        let permission = if learner.is_some() { Permission::ReadStaffRecords } else { Permission::ReadOwnProgress };
        let course = &caller.require(&view.edition.course, permission)?;
        let audience = caller.audience(course, Withheld::Hide);
        let learner = caller.acting_for(learner.map(str::to_owned))?;
        let learner = &learner.ok_or_else(|| ServiceError::not_found("only a learner has progress"))?;
        let connection = &mut *self.ledger.read().await?;
        let rows =
            attempts::of_learner(connection, &LearnerKey { course: course.clone(), learner: learner.clone() }).await?;
        let parts = Vec::from_iter(view.parts());
        let only_learner = std::slice::from_ref(learner);
        let sheet =
            MarkSheet::read(connection, view, audience, only_learner, &parts, GradebookOptions::default()).await?;
        let overrides = overrides::of_learners(connection, course, only_learner).await?;
        let mut all = Vec::new();
        for part in parts {
            let extension = sheet.extension(learner, part);
            let is_withheld = part.embargo().withholds_results(extension, view.now, view.now);
            let own_rows = || rows.iter().filter(|row| row.part == *part.id());
            let attempts = Vec::from_iter(own_rows().map(|row| match audience {
                Audience::Staff => Attempt::new(row, Visibility::Shown, true),
                Audience::Learner => {
                    let visibility = part.embargo().visibility(extension, time_of(&row.id), view.now);
                    Attempt::new(row, visibility, part.part.shows_objectives())
                }
            }));
            let mut class_best = None;
            if attempts.iter().any(|attempt| attempt.cost.is_some())
                && may_rank(connection, view, part, audience).await?
            {
                class_best =
                    standings::ranked(connection, course, part.id(), None, 1).await?.first().map(|best| best.cost);
            }
            let work = own_rows().map(|row| (time_of(&row.id), outcome(row.status, row.unreadable, row.cancelled)));
            let mark = sheet.get(learner, part).cloned();
            let set_by_hand = overrides.iter().find(|row| row.part == *part.id());
            all.push(Progress {
                part: part.definition(),
                schedule: part.assignment.schedule.extended(extension),
                is_withheld,
                attempts_left: part.part.limits.attempts_left(&part.attempts_used(work, extension, view.now)),
                override_comment: mark.as_ref().and(set_by_hand).and_then(|row| row.comment.clone()),
                mark,
                badges: badges(part.definition(), &attempts, class_best),
                attempts,
            });
        }
        Ok(all)
    }

    /// The best objectives, and then the caller's own if it is not among them. Nothing if the part has no leaderboard,
    /// or if the caller may not see it yet.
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
        let known = view.known(part);
        if !may_rank(connection, view, known, caller.audience(course, Withheld::Hide)).await? {
            return Ok(None);
        }
        let leader = |rank: i64, it: &Ranked| Leader {
            rank,
            pseudonym: pseudonym(&it.seed),
            objective: if part.assignment.sense == Sense::Maximize { 0.0 - it.cost } else { it.cost },
            learner: caller.learner().is_none_or(|own| *own == it.learner).then(|| it.learner.to_string()),
        };
        let top = standings::ranked(connection, course, known.id(), None, LEADERS_SHOWN).await?;
        let mut leaders: Vec<Leader> =
            top.iter().map(|it| leader(1 + top.partition_point(|other| other.cost < it.cost) as i64, it)).collect();
        if let Some(own) = caller.learner().filter(|own| top.iter().all(|it| it.learner != **own)) {
            for it in standings::ranked(connection, course, known.id(), Some(own), 1).await? {
                leaders.push(leader(1 + standings::count_better(connection, course, known.id(), it.cost).await?, &it));
            }
        }
        Ok(Some(leaders))
    }
}
