//! Reads the keys that say when work is taken, and how it counts.

use std::collections::HashSet;

use gradefleet_marking::{Counts, LateStep, Limits, Results, Schedule};
use jiff::Timestamp;
use toml::de::DeValue;

use super::table::{Table, boolean, choice, count, number, text};
use crate::Assignment;

pub(super) const SCHEDULE_KEYS: &[&str] = &["opens", "deadline", "late", "closes", "results"];
pub(super) const ATTEMPT_KEYS: &[&str] = &["attempts", "attempts_per_hour", "counts", "show_marks"];
const MAX_LATE_STEPS: usize = 100;
const MAX_ATTEMPTS: u32 = 100_000;

/// What a part takes from its assignment, unless it says otherwise.
#[derive(Clone, Copy, Default)]
pub(super) struct AttemptRules {
    pub limits: Limits,
    pub counts: Counts,
    pub show_marks: bool,
}

impl AttemptRules {
    pub fn overridden_by(self, table: Table) -> Self {
        let limits = Limits {
            attempts: table.get("attempts", count(MAX_ATTEMPTS)).or(self.limits.attempts),
            attempts_per_hour: table.get("attempts_per_hour", count(MAX_ATTEMPTS)).or(self.limits.attempts_per_hour),
        };
        let counts = table.get("counts", choice(&[("best", Counts::Best), ("latest", Counts::Latest)]));
        Self {
            limits,
            counts: counts.unwrap_or(self.counts),
            show_marks: table.get("show_marks", boolean).unwrap_or(self.show_marks),
        }
    }
}

pub(super) fn schedule(table: Table) -> Schedule {
    let results = [("at_once", Results::AtOnce), ("after_close", Results::AfterClose), ("by_hand", Results::ByHand)];
    let schedule = Schedule {
        opens: table.get("opens", date),
        deadline: table.get("deadline", date),
        late: late_steps(table),
        closes: table.get("closes", date),
        results: table.get("results", choice(&results)).unwrap_or_default(),
    };
    let mut dates = Vec::from_iter(schedule.opens.map(|opens| ("opens", opens)));
    dates.extend(schedule.deadline.map(|deadline| ("deadline", deadline)));
    dates.extend(schedule.late.iter().map(|step| ("late", step.until)));
    dates.extend(schedule.closes.map(|closes| ("closes", closes)));
    for [(earlier_key, earlier), (key, date)] in dates.array_windows().copied() {
        if date < earlier || date == earlier && (key != "closes" || earlier_key == "opens") {
            table.fault(key, format!("`{key}` must come after the date before it, in `{earlier_key}`"));
        }
    }
    if table.has("late") && !table.has("deadline") {
        table.fault("late", "`late` needs a `deadline`");
    }
    if schedule.results == Results::AfterClose && !table.has("closes") {
        table.fault("results", "`results = \"after_close\"` needs `closes`");
    }
    schedule
}

fn late_steps(table: Table) -> Vec<LateStep> {
    if table.get("late", |value| Ok(value.as_array().is_some_and(|steps| steps.is_empty()))) != Some(false) {
        return Vec::new();
    }
    let credit = |value: &DeValue| match number(value)? {
        credit if (0.0..=1.0).contains(&credit) => Ok(credit),
        _ => Err("it must be from 0 to 1, such as 0.5 for half".to_owned()),
    };
    let tables = table.tables("late", "`{ until = ..., credit = ... }` in `late`", &["until", "credit"]);
    if tables.len() > MAX_LATE_STEPS {
        table.fault("late", format!("`late` may have {MAX_LATE_STEPS} steps at most"));
    }
    let step = |table: Table| {
        let (until, credit) = (table.require("until", date), table.require("credit", credit));
        Some(LateStep { until: until?, credit: credit? })
    };
    let steps: Vec<LateStep> = tables.into_iter().filter_map(step).collect();
    if steps.windows(2).any(|pair| pair[1].credit > pair[0].credit) {
        table.fault("late", "a later step cannot give more credit than an earlier one");
    }
    steps
}

fn date(value: &DeValue) -> Result<i64, String> {
    let written = value.as_datetime().map(ToString::to_string).or_else(|| value.as_str().map(str::to_owned));
    let advice = "it needs a date, a time and a UTC offset, such as 2027-03-01T23:59:00+01:00";
    written.and_then(|written| written.parse().ok()).map(Timestamp::as_millisecond).ok_or_else(|| advice.to_owned())
}

pub(super) fn part_name(value: &DeValue) -> Result<String, String> {
    match text(value)? {
        name if name.split('/').map(str::is_empty).eq([false, false]) => Ok(name),
        name => Err(format!("`{name}` is not a part's full name, such as \"week1/model\"")),
    }
}

pub(super) fn refuse_ambiguous_earlier_names(course: Table, assignments: &[Assignment], dropped: &[String]) {
    let parts = || assignments.iter().flat_map(Assignment::parts);
    let mut names: HashSet<String> = parts().map(|part| part.name()).collect();
    for part in parts() {
        for name in part.part.was.iter().filter(|name| !names.insert((*name).clone())) {
            let message =
                format!("`was` of `{}` names `{name}`, which is a part now, or is in another `was`", part.name());
            course.fault_on_line(part.assignment.line, message);
        }
    }
    for name in dropped.iter().filter(|name| names.contains(*name)) {
        course.fault("dropped", format!("`dropped` names `{name}`, which is a part now, or is in a `was`"));
    }
}

#[cfg(test)]
mod tests {
    use crate::Course;

    fn parse(keys: &str, part: &str) -> Result<Course, String> {
        let text = format!(
            "format = 1\nid = 'c'\n[[assignment]]\nid = 'a'\n{keys}\n[[assignment.part]]\nid = 'p'\nkind = 'manual'\n{part}"
        );
        Course::parse(&text).map_err(|faults| faults[0].to_string())
    }

    #[test]
    fn a_part_takes_its_assignments_limits_and_answers_to_its_earlier_name() {
        let course = parse("attempts = 3\nattempts_per_hour = 2", "attempts = 5\nwas = ['old/q']").unwrap();
        let part = course.part("old/q").unwrap();
        assert_eq!((part.part.limits.attempts, part.part.limits.attempts_per_hour), (Some(5), Some(2)));
        assert_eq!(course.assignment("old").unwrap().id, "a");
    }

    #[test]
    fn a_part_cannot_be_both_kept_and_dropped() {
        let text =
            "format = 1\nid = 'c'\ndropped = ['a/p']\n[[assignment]]\nid = 'a'\npart = [{id = 'p', kind = 'manual'}]";
        assert!(Course::parse(text).unwrap_err()[0].to_string().contains("line 3: `dropped` names `a/p`"));
        assert_eq!(Course::parse(&text.replace("a/p", "a/q")).unwrap().dropped, ["a/q"]);
    }

    #[test]
    fn rules_that_contradict_each_other_are_refused() {
        let due = "deadline = 2030-01-02T00:00:00Z";
        let step = |day, credit| format!("{{ until = 2030-01-0{day}T00:00:00Z, credit = {credit} }}");
        for (keys, part, words) in [
            (format!("{due}\nopens = 2030-01-03T00:00:00Z"), "", "line 5: `deadline` must come after"),
            (format!("{due}\ncloses = 2030-01-01T00:00:00Z"), "", "`closes` must come after"),
            (format!("{due}\nlate = [{}]", step(2, 0.5)), "", "`late` must come after"),
            (format!("{due}\nlate = [{}]", step(3, 50.0)), "", "from 0 to 1"),
            (format!("{due}\nlate = [{}, {}]", step(3, 0.2), step(4, 0.5)), "", "more credit"),
            (format!("late = [{}]", step(3, 0.5)), "", "needs a `deadline`"),
            ("results = 'after_close'".to_owned(), "", "needs `closes`"),
            ("opens = 2030-01-01".to_owned(), "", "UTC offset"),
            ("handouts = ['a/x', 'b/x']".to_owned(), "", "named `x`"),
            (String::new(), "was = ['a/p']", "is a part now"),
            (String::new(), "was = ['p']", "full name"),
            (String::new(), "instances = [{}]", "no `instances`"),
        ] {
            let fault = parse(&keys, part).unwrap_err();
            assert!(fault.contains(words), "{keys} {part}: {fault}");
        }
    }
}
