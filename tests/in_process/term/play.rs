//! Takes each step on the dispatcher, as its users would, and on the model.

use std::time::Duration;

use gradefleet_testkit::unique;
use jiff::Timestamp;
use reqwest::Method;
use serde_json::{Value, json};

use super::compare::{Notices, compare_metrics, compare_views, until_agreed};
use super::course::{Course, PARTS, Results};
use super::model::{Model, Work, score};
use super::steps::{LEARNERS, Revision, Step};
use crate::server::Server;
use crate::support::receiver::Receiver;
use crate::support::{Api, Reply};
use crate::worker::HOLD;

const HOUR_MS: i64 = 3_600_000;

/// The error says how the dispatcher and the model disagree.
pub type Agreement = Result<(), String>;

pub struct Term<'a> {
    pub server: &'a Server,
    pub id: String,
    pub learners: Vec<Api>,
    pub backend: Api,
    pub model: Model,
    started_at: i64,
    course_before: Course,
}

pub fn term(server: &Server, receiver: &Receiver, steps: &[Step]) -> Agreement {
    let mut term = Term::start(server)?;
    let mut notices = Notices::subscribe(&term, receiver);
    let agreement = steps.iter().try_for_each(|step| {
        let before = term.model.clone();
        let agreement =
            term.take(*step).and_then(|()| compare_views(&term)).and_then(|()| notices.compare(&term, &before));
        agreement.map_err(|difference| format!("after {step:?}: {difference}"))
    });
    let agreement = agreement.and_then(|()| compare_metrics(&term));
    term.finish_held()?;
    term.call(Method::DELETE, &format!("?confirm={}", term.id), json!({}));
    agreement
}

fn expect(reply: &Reply, succeeds: bool) -> Agreement {
    let expected = if succeeds { 200..300 } else { 400..500 };
    if expected.contains(&reply.status) {
        Ok(())
    } else {
        Err(format!("expected {expected:?}, but got {} {}", reply.status, reply.text))
    }
}

impl<'a> Term<'a> {
    fn start(server: &'a Server) -> Result<Self, String> {
        let model = Model::new();
        let mut term = Self {
            server,
            id: unique("term"),
            learners: Vec::new(),
            backend: server.api.clone(),
            started_at: server.clock.now() / 1000 * 1000 - HOUR_MS / 2,
            course_before: model.course.clone(),
            model,
        };
        expect(&term.publish(&term.model.course, |_| None), true)?;
        term.learners = LEARNERS.map(|name| server.api.with_token(&server.api.token_for(&term.id, name))).into();
        term.backend =
            server.api.with_token(&term.call(Method::POST, "/tokens", json!({"role": "backend"})).string("token"));
        Ok(term)
    }

    pub fn path(&self, route: &str) -> String {
        format!("/v1/courses/{}{route}", self.id)
    }

    pub fn call(&self, method: Method, route: &str, body: Value) -> Reply {
        self.server.api.send(self.server.api.request(method, &self.path(route)).json(&body))
    }

    fn date(&self, hour: i64) -> String {
        Timestamp::from_millisecond(self.started_at + hour * HOUR_MS).unwrap().to_string()
    }

    fn publish(&self, course: &Course, was: impl Fn(usize) -> Option<String>) -> Reply {
        let files = course.files(&self.id, was, |hour| self.date(hour));
        self.server.api.upload(&self.id, files.iter().map(|(path, text)| (*path, text.as_bytes())))
    }

    fn take(&mut self, step: Step) -> Agreement {
        self.model.tick += 1;
        self.server.clock.advance(Duration::from_millis(2));
        let course = self.model.course.clone();
        match step {
            Step::HandIn { learner, part, number, is_held, by_first_name } => {
                let name = if by_first_name { Course::first().name_of(part) } else { self.model.name_of(part) };
                self.hand_in(learner, part, &name, number, is_held)
            }
            Step::FinishHeld => self.finish_held(),
            Step::CancelHeld => self.cancel_held(),
            Step::Wait { hours } => {
                // A job that is held for hours would count as lost.
                self.finish_held()?;
                self.model.hour += hours;
                self.server.advance_hours(hours as u64);
                Ok(())
            }
            Step::Extend { learner, assignment, hours } => {
                let route = format!("/extensions/{}/{}", course.assignments[assignment].name, LEARNERS[learner]);
                let deadline = hours.map(|hours| course.assignments[assignment].deadline + hours);
                let had_one = self.model.set_extension(learner, assignment, deadline);
                match deadline {
                    Some(hour) => expect(&self.call(Method::PUT, &route, json!({"deadline": self.date(hour)})), true),
                    None => expect(&self.call(Method::DELETE, &route, json!({})), had_one),
                }
            }
            Step::Override { part, .. } | Step::Regrade { part } if !course.has(part) => Ok(()),
            Step::Override { learner, part, tenths } => {
                let route = format!("/overrides/{}/{}", course.name_of(part), LEARNERS[learner]);
                let had_one = self.model.overrides.remove(&(learner, part)).is_some();
                let Some(score) = tenths.map(|tenths| tenths as f64 / 10.0) else {
                    return expect(&self.call(Method::DELETE, &route, json!({})), had_one);
                };
                self.model.overrides.insert((learner, part), (score, self.model.tick));
                expect(&self.call(Method::PUT, &route, json!({"score": score})), true)
            }
            Step::Release { assignment } => {
                let withholds = course.assignments[assignment].results != Results::AtOnce;
                if withholds {
                    self.model.release(assignment);
                }
                let route = format!("/results/{}", course.assignments[assignment].name);
                expect(&self.call(Method::POST, &route, json!({})), withholds)
            }
            Step::Regrade { part } => self.regrade(part),
            Step::Archive(is_archived) => {
                self.model.is_archived = is_archived;
                expect(&self.call(if is_archived { Method::PUT } else { Method::DELETE }, "/archived", json!({})), true)
            }
            Step::Revise(revision) => self.revise(revision),
            Step::ReviseWhilePaused(revision) => {
                expect(&self.call(Method::PUT, "/paused", json!({})), true)?;
                self.revise(revision)?;
                expect(&self.call(Method::DELETE, "/paused", json!({})), true)
            }
        }
    }

    fn hand_in(&mut self, learner: usize, part: usize, name: &str, number: Option<i64>, is_held: bool) -> Agreement {
        let Model { course, hour, tick, .. } = &self.model;
        let is_graded = !course.parts[part].is_manual;
        let is_held = is_held && is_graded && number.is_some();
        let content =
            number.map_or("typo".to_owned(), |number| format!("x = {number};")) + if is_held { HOLD } else { "" };
        // A program's job fails without its file's name, so that must last through renames and regrades.
        let body = json!({"part": name, "content": content, "file_name": "work.py"});
        let reply = self.learners[learner].post(&self.path("/submissions"), body);
        let is_taken = self.model.takes_work(learner, part);
        expect(&reply, is_taken)?;
        if is_taken {
            let score = score(number, course.bonus).filter(|_| is_graded && !is_held);
            let held = is_held.then_some(course.bonus);
            let id = reply.string("id");
            if !is_held {
                expect(&self.server.api.get(&self.path(&format!("/submissions/{id}?wait=20"))), true)?;
            }
            self.model.work.push(Work {
                id,
                learner,
                part,
                hour: *hour,
                tick: *tick,
                number,
                held,
                score,
                was_cancelled: false,
            });
        }
        Ok(())
    }

    fn finish_held(&mut self) -> Agreement {
        self.server.worker.finish_held();
        for work in self.model.work.iter().filter(|work| work.held.is_some()) {
            let reply = self.server.api.get(&self.path(&format!("/submissions/{}?wait=20", work.id)));
            if reply.json["status"] == "queued" {
                return Err(format!("work is stranded: {}", reply.text));
            }
        }
        self.model.finish_held();
        self.server.worker.hold_again();
        Ok(())
    }

    fn cancel_held(&mut self) -> Agreement {
        for work in self.model.work.iter().filter(|work| work.held.is_some()) {
            expect(&self.call(Method::POST, &format!("/submissions/{}/cancel", work.id), json!({})), true)?;
        }
        for work in &mut self.model.work {
            work.was_cancelled |= work.held.take().is_some();
        }
        Ok(())
    }

    fn regrade(&mut self, part: usize) -> Agreement {
        self.finish_held()?;
        self.server.worker.finish_held();
        let started = self.call(Method::POST, "/regrades", json!({"part": self.model.name_of(part)}));
        expect(&started, true)?;
        let route = format!("/regrades/{}", started.string("id"));
        until_agreed(self.server, || {
            let regrade = self.server.api.get(&self.path(&route));
            if regrade.json["status"] == "ready" { Ok(()) } else { Err(format!("the regrade hangs: {}", regrade.text)) }
        })?;
        self.server.worker.hold_again();
        self.model.regrade(part);
        expect(&self.call(Method::POST, &format!("{route}/apply"), json!({})), true)
    }

    fn revise(&mut self, revision: Revision) -> Agreement {
        let model = &self.model;
        let next = model.revised(model.course.revised(revision, &self.course_before, model.tick));
        let gets_new_name = |part: usize| next.course.has(part) && next.name_of(part) != model.name_of(part);
        let was =
            |part: usize| (gets_new_name(part) && !matches!(revision, Revision::GoBack)).then(|| model.name_of(part));
        let reply = self.publish(&next.course, was);

        let is_lost = |part: usize| model.course.has(part) && next.course.parts[part].dropped == Some(None);
        let is_moved = |part: usize| gets_new_name(part) || next.course.has(part) && !model.course.has(part);
        let is_revealed = |learner, part, tick| {
            is_moved(part)
                && model.has_opened(part)
                && !model.shows(learner, part, tick)
                && next.shows(learner, part, tick)
        };
        let must_be_refused = (0..PARTS).any(|part| is_lost(part) && model.has_work(part))
            || model.work.iter().any(|work| is_revealed(work.learner, work.part, work.tick));
        // The dispatcher goes by the rules, and does not look at whose work a part has.
        let withholds = |part| (0..LEARNERS.len()).any(|learner| !model.shows(learner, part, model.tick));
        let may_be_refused = reply.text.contains("would be shown")
            && (0..PARTS).any(|part| is_moved(part) && model.has_work(part) && withholds(part));
        expect(&reply, !must_be_refused && !may_be_refused)?;
        if reply.status == 200 {
            self.course_before = std::mem::replace(&mut self.model, next).course;
        }
        Ok(())
    }
}
