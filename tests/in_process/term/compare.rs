//! What learners, a backend, staff, a webhook and `/metrics` are told, beside what the model says.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::time::{Duration, Instant};

use reqwest::Method;
use serde_json::{Value, json};

use super::course::{Feedback, PARTS};
use super::model::Model;
use super::play::{Agreement, Term};
use super::steps::LEARNERS;
use crate::server::Server;
use crate::support::Api;
use crate::support::receiver::Receiver;
use crate::worker::SECRET;

/// For what happens in the background. Only a term that is going to fail waits this long.
const PATIENCE: Duration = Duration::from_secs(10);

/// A score in thousandths.
type Score = Option<i64>;

fn rounded(score: Option<f64>) -> Score {
    score.map(|score| (score * 1000.0).round() as i64)
}

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

fn same<T: PartialEq + Debug>(what: &str, told: T, expected: T) -> Agreement {
    if told == expected { Ok(()) } else { Err(format!("{what}:\n    told     {told:?}\n    expected {expected:?}")) }
}

pub fn until_agreed(server: &Server, mut compare: impl FnMut() -> Agreement) -> Agreement {
    let started = Instant::now();
    let mut pause = Duration::from_millis(1);
    loop {
        let agreement = compare();
        if agreement.is_ok() || started.elapsed() > PATIENCE {
            return agreement;
        }
        server.clock.advance(Duration::ZERO);
        std::thread::sleep(pause);
        pause = (pause * 2).min(Duration::from_millis(100));
    }
}

fn list(term: &Term, api: &Api, route: &str) -> Vec<Value> {
    let mut reply = api.get(&term.path(&format!("/{route}"))).expect(200, &[]).json;
    serde_json::from_value(reply[route].take()).unwrap()
}

pub fn compare_views(term: &Term) -> Agreement {
    let model = &term.model;
    compare_marks("staff's marks", term, &term.server.api, |_, _| true)?;
    // A learner and the backend take turns, which halves the requests.
    let learner = model.tick % LEARNERS.len();
    let own = &term.learners[learner];
    compare_marks("a backend's marks", term, &term.backend, |learner, part| model.shows_mark(learner, part))?;
    compare_marks("a learner's marks", term, own, |whose, part| whose == learner && model.shows_mark(whose, part))?;
    compare_submissions("a backend's submissions", term, &term.backend, None)?;
    compare_submissions("a learner's submissions", term, own, Some(learner))?;
    compare_attempts(term, learner)
}

fn compare_marks(what: &str, term: &Term, api: &Api, is_told: impl Fn(usize, usize) -> bool) -> Agreement {
    let model = &term.model;
    let entry = |mark: Value| ((text(&mark["learner"]), text(&mark["part"])), rounded(mark["score"].as_f64()));
    let told = BTreeMap::from_iter(list(term, api, "marks").into_iter().map(entry));
    let expected = cells(model).filter(|(learner, part)| is_told(*learner, *part)).filter_map(|(learner, part)| {
        Some(((LEARNERS[learner].to_owned(), model.name_of(part)), Some(rounded(model.mark(learner, part))?)))
    });
    same(what, told, expected.collect())
}

/// Each learner with each part that the course has.
fn cells(model: &Model) -> impl Iterator<Item = (usize, usize)> {
    (0..LEARNERS.len())
        .flat_map(move |learner| (0..PARTS).filter(|part| model.course.has(*part)).map(move |part| (learner, part)))
}

#[derive(Debug, PartialEq)]
struct Told {
    part: String,
    score: Score,
    is_late: bool,
    has_checkers_words: bool,
}

fn compare_submissions(what: &str, term: &Term, api: &Api, learner: Option<usize>) -> Agreement {
    let model = &term.model;
    let mut told =
        BTreeMap::from_iter(list(term, api, "submissions").into_iter().map(|found| (text(&found["id"]), found)));
    for work in model.work.iter().filter(|work| learner.is_none_or(|learner| learner == work.learner)) {
        let found = told.remove(&work.id).map(|found| Told {
            part: text(&found["part"]),
            score: rounded(found["grade"]["score"].as_f64()),
            is_late: found["late"] == true,
            has_checkers_words: found.to_string().contains(SECRET),
        });
        let score = work.score.filter(|_| model.shows(work.learner, work.part, work.tick));
        let gives_words = model.course.parts[work.part].feedback == Feedback::Checker;
        let expected = (learner.is_none() || model.has_opened(work.part)).then(|| Told {
            part: model.name_of(work.part),
            score: rounded(score),
            is_late: work.hour >= model.deadline(work.learner, work.part),
            has_checkers_words: gives_words && score.is_some() && work.number.is_some(),
        });
        same(&format!("{what}, that of step {}", work.tick), found, expected)?;
    }
    same(&format!("{what}, beyond those that were taken"), told, BTreeMap::new())
}

fn compare_attempts(term: &Term, learner: usize) -> Agreement {
    let model = &term.model;
    let assignments = list(term, &term.learners[learner], "assignments");
    let parts = assignments.iter().flat_map(|assignment| assignment["parts"].as_array().unwrap());
    let told = BTreeMap::from_iter(parts.map(|part| (text(&part["part"]), part["attempts_left"].as_u64())));
    let open = (0..PARTS).filter(|part| model.course.has(*part) && model.has_opened(*part));
    let expected = open.map(|part| (model.name_of(part), model.attempts_left(learner, part).map(|left| left as u64)));
    same("attempts left", told, expected.collect())
}

pub fn compare_metrics(term: &Term) -> Agreement {
    let model = &term.model;
    let metrics = term.server.api.with_token("").get("/metrics").text;
    for (_, part) in cells(model).filter(|(learner, part)| !model.shows(*learner, *part, model.tick)) {
        let label = format!("assignment=\"{}\"", model.course.assignments[model.course.parts[part].assignment].name);
        let name = format!("part=\"{}\"", model.course.parts[part].name);
        let tells = |line: &&str| {
            line.contains(&term.id) && line.contains(&label) && (line.contains(&name) || !line.contains("part="))
        };
        same("a withheld part in /metrics", metrics.lines().find(tells), None)?;
    }
    Ok(())
}

/// What a webhook knows, from all the calls that it has had.
pub struct Notices<'a> {
    receiver: &'a Receiver,
    /// By learner and part, with the call's `sequence`.
    marks: BTreeMap<(String, String), (i64, Score)>,
    grades: BTreeMap<String, Score>,
}

impl<'a> Notices<'a> {
    pub fn subscribe(term: &Term, receiver: &'a Receiver) -> Self {
        let body = json!({"url": receiver.url(&term.path("")), "events": ["grade", "mark"]});
        term.call(Method::POST, "/webhooks", body).expect(201, &[]);
        Self { receiver, marks: BTreeMap::new(), grades: BTreeMap::new() }
    }

    /// A call may have left just before the step, so it may tell what was shown `before`.
    pub fn compare(&mut self, term: &Term, before: &Model) -> Agreement {
        let mut leak = Ok(());
        let agreement = until_agreed(term.server, || {
            for call in self.receiver.take(&term.path("")) {
                if !may_be_told(&term.model, &call) && !may_be_told(before, &call) {
                    leak = Err(format!("a webhook is told too much: {call}"));
                }
                self.note(&call);
            }
            self.knows_all_that_is_shown(&term.model)
        });
        leak.and(agreement)
    }

    fn note(&mut self, call: &Value) {
        if call["type"] == "mark" {
            let known = self.marks.entry((text(&call["learner"]), text(&call["part"]))).or_default();
            let sequence = call["sequence"].as_i64().unwrap_or(known.0 + 1);
            *known = (*known).max((sequence, rounded(call["score"].as_f64())));
        } else if !call["grade"].is_null() {
            self.grades.insert(text(&call["id"]), rounded(call["grade"]["score"].as_f64()));
        }
    }

    fn knows_all_that_is_shown(&self, model: &Model) -> Agreement {
        let mut unexplained = self.marks.clone();
        for (learner, part) in cells(model) {
            let key = (LEARNERS[learner].to_owned(), model.name_of(part));
            let known = unexplained.remove(&key).and_then(|(_, score)| score);
            if model.shows_mark(learner, part) {
                same(&format!("a webhook's mark for {key:?}"), known, rounded(model.mark(learner, part)))?;
            }
        }
        unexplained.retain(|_, (_, score)| score.is_some());
        same("a webhook's marks for names that are gone", unexplained, BTreeMap::new())?;
        for work in model.work.iter().filter(|work| model.shows(work.learner, work.part, work.tick)) {
            let known = self.grades.get(&work.id).copied().flatten();
            same(&format!("a webhook's grade for step {}", work.tick), known, rounded(work.score))?;
        }
        Ok(())
    }
}

fn may_be_told(model: &Model, call: &Value) -> bool {
    if call["type"] == "mark" {
        let is_it = |(learner, part): &(usize, usize)| {
            call["learner"] == LEARNERS[*learner] && call["part"] == model.name_of(*part)
        };
        call["score"].is_null()
            || cells(model).find(is_it).is_some_and(|(learner, part)| model.shows_mark(learner, part))
    } else {
        let work = model.work.iter().find(|work| call["id"] == work.id);
        call["grade"].is_null() || work.is_some_and(|work| model.shows(work.learner, work.part, work.tick))
    }
}
