//! The rules by which a checker's words become a verdict. No I/O.

use gradefleet_course::Ruling;
use serde_json::{Map, Value as Json};

use crate::report::{BREAKS_A_CONSTRAINT, CheckerReport, Ending};

const MAX_FEEDBACK_CHARS: usize = 4000;
const CANNOT_EVALUATE: &str =
    "The checker could not evaluate this solution. Look at the sizes of its arrays and the ranges of its values.";

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Judgement {
    pub ruling: Ruling,
    /// It said both ERROR and CORRECT: the solution may be one on the way, but not the one that sets the mark.
    pub valid_on_the_way: bool,
    pub feedback: String,
    /// Why it is wrong, in words that hold no value.
    pub reason: Option<String>,
    /// A constraint of the checker's does not hold.
    pub is_unsatisfiable: bool,
    /// The checker's own error, if that is why the solution is incorrect.
    pub error: Option<String>,
    /// The solution states an objective that is not the one that a correct model computed.
    pub misstates_objective: bool,
    /// For staff: the feedback that an instance with open data would get, if that says more.
    pub open_feedback: Option<String>,
    /// For staff: the start of the solution, unless it is correct.
    pub rejected: Option<String>,
}

impl Judgement {
    /// Whether the checker takes it for a solution, though perhaps not the best.
    pub fn is_valid(&self) -> bool {
        self.ruling.correct && self.ruling.score != Some(0.0) || self.valid_on_the_way
    }

    pub fn new(correct: bool, feedback: &str) -> Self {
        let silent = if correct { "The solution passes every check." } else { "The checker rejects this solution." };
        let feedback = Some(tidy(feedback)).filter(|text| !text.is_empty()).unwrap_or_else(|| silent.to_owned());
        Self { ruling: Ruling { correct, ..Ruling::default() }, feedback, ..Self::default() }
    }
}

/// A judgement, or the course's fault that prevents one.
pub type Checked = Result<Judgement, String>;

pub fn passes_on_the_way(checked: &Checked) -> bool {
    checked.as_ref().is_ok_and(|judgement| judgement.ruling.correct || judgement.valid_on_the_way)
}

/// Finds the checker's message in what it printed, and gives it without its values.
pub(crate) type FindReason<'a> = &'a dyn Fn(&str) -> Option<String>;

/// The judgement, or why the checker gave none. `ruling` is the part of what it printed that may set a verdict or a mark.
pub(crate) fn interpret(report: &CheckerReport, ruling: &str, find_reason: FindReason) -> Result<Judgement, String> {
    let traced = &report.traced;
    let with_our_words = |words: &str| Judgement {
        reason: traced.lines().any(is_error_line).then(|| find_reason(traced)).flatten().or(Some(words.to_owned())),
        ..Judgement::new(false, &format!("{traced}\n{words}"))
    };
    match &report.ending {
        Ending::AssertionFailed(text) => {
            let reason = find_reason(text).or_else(|| find_reason(traced));
            return Ok(Judgement { reason, ..Judgement::new(false, &format!("{traced}\n{text}")) });
        }
        Ending::Unsatisfiable => {
            return Ok(Judgement { is_unsatisfiable: true, ..with_our_words(BREAKS_A_CONSTRAINT) });
        }
        Ending::OutsideDeclaration(words) => return Ok(with_our_words(words)),
        Ending::Finished(_) | Ending::Error(_) => {}
    }
    let mut output_part = ruling.split('\n').skip(traced.split('\n').count());
    if output_part.any(|line| line.contains('{'))
        && let Some(object) = json_object(report.output())
        && (object.contains_key("correct") || object.contains_key("fractionalScore"))
    {
        let judgement = from_json(&object, traced)?;
        let reason = if judgement.is_valid() { None } else { find_reason(&judgement.feedback) };
        return Ok(Judgement { reason, ..judgement });
    }
    let printed = report.printed();
    let lines = || ruling.lines().map(str::trim_start);
    let correct_line = lines().find(|line| is_correct_line(line));
    if says_incorrect(ruling) || lines().any(is_error_line) {
        let has_finished = matches!(report.ending, Ending::Finished(_));
        let valid_on_the_way = !says_incorrect(ruling) && correct_line.is_some() && has_finished;
        return Ok(Judgement { valid_on_the_way, reason: find_reason(&printed), ..Judgement::new(false, &printed) });
    }
    match &report.ending {
        // A checker that stops with an error has not finished checking, whatever it said before.
        Ending::Error(detail) => Ok(Judgement { error: Some(detail.clone()), ..with_our_words(CANNOT_EVALUATE) }),
        Ending::Finished(Some(_)) if correct_line.is_none() => Err(format!(
            "the checker gave no verdict: no line starts with CORRECT or ERROR, and no JSON has `correct` or \
             `fractionalScore`. It printed:\n{}",
            tidy(&printed)
        )),
        _ => {
            let mut judgement = Judgement::new(true, &printed);
            judgement.ruling.mark = correct_line.and_then(mark).or_else(|| mark(ruling)).transpose()?;
            Ok(judgement)
        }
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_')
}

/// A trace with no line break of its own may stand before an `ERROR:`.
pub(crate) fn is_error_line(line: &str) -> bool {
    line.trim_start().starts_with("ERROR") || line.contains("ERROR:")
}

pub(crate) fn says_incorrect(text: &str) -> bool {
    words(text).any(|word| word == "INCORRECT")
}

/// Checkers that test only a solution's shape say "CORRECT" too.
fn is_correct_line(line: &str) -> bool {
    let is_about_shape = |word: &str| word.eq_ignore_ascii_case("syntax") || word.eq_ignore_ascii_case("format");
    words(line).next() == Some("CORRECT") && !words(line).any(is_about_shape)
}

fn mark(text: &str) -> Option<Result<f64, String>> {
    let starts_word = |at: &usize| !text[..*at].ends_with(|c: char| c.is_alphanumeric() || c == '_');
    let at = text.rmatch_indices("MARK=").map(|(at, _)| at).find(starts_word)?;
    let rest = text[at + "MARK=".len()..].trim_start_matches(' ');
    let digits = rest.split(|c: char| !c.is_ascii_digit() && c != '.' && c != '-').next()?.trim_end_matches(['.', '-']);
    Some(digits.parse().map_err(|_| "the checker printed MARK= with no number after it".to_owned()))
}

fn json_object(output: &str) -> Option<Map<String, Json>> {
    if !output.trim_start().starts_with('{') {
        return None;
    }
    // A `\n` in a MiniZinc string is a real line break by now, which JSON forbids inside a string.
    let (mut in_string, mut escaped) = (false, false);
    let mut repaired = String::with_capacity(output.len());
    for c in output.chars() {
        match c {
            _ if in_string && c.is_ascii_control() => repaired.push_str(&format!("\\u{:04x}", u32::from(c))),
            _ => repaired.push(c),
        }
        in_string ^= c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
    }
    serde_json::from_str(&repaired).ok()
}

fn from_json(object: &Map<String, Json>, traced: &str) -> Result<Judgement, String> {
    fn field<'a, T>(
        object: &'a Map<String, Json>,
        key: &str,
        read: fn(&'a Json) -> Option<T>,
    ) -> Result<Option<T>, String> {
        let unusable = |value| format!("the checker's JSON has {value} for `{key}`, which is of the wrong type");
        object.get(key).map(|value| read(value).ok_or_else(|| unusable(value))).transpose()
    }
    let correct = field(object, "correct", Json::as_bool)?.unwrap_or(true);
    let mut judgement = Judgement::new(correct, field(object, "feedback", Json::as_str)?.unwrap_or(traced));
    judgement.ruling.score = field(object, "fractionalScore", Json::as_f64)?;
    Ok(judgement)
}

/// Without blank lines or control characters, and cut to length.
pub fn tidy(text: &str) -> String {
    let lines = text.lines().map(str::trim_end).filter(|line| !line.is_empty());
    let mut characters = lines.flat_map(|line| line.chars().filter(|c| !c.is_control() || *c == '\t').chain(['\n']));
    let kept: String = characters.by_ref().take(MAX_FEEDBACK_CHARS).collect();
    let note = if characters.nth(1).is_some() {
        format!("\n[cut after {MAX_FEEDBACK_CHARS} characters]")
    } else {
        String::new()
    };
    format!("{}{note}", kept.trim_end())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ending(traced: &str, ending: Ending) -> Result<Judgement, String> {
        let report = CheckerReport::new(traced, ending);
        interpret(&report, &report.printed(), &|_| None)
    }

    fn printing(traced: &str, output: &str) -> Result<Judgement, String> {
        ending(traced, Ending::Finished(Some(output.to_owned())))
    }

    #[test]
    fn only_a_line_that_starts_with_correct_passes() {
        for output in ["CORRECT", "fine\n  CORRECT: all the information is right", "{\"correct\": true}"] {
            assert!(printing("", output).unwrap().ruling.correct, "{output}");
        }
        for output in [
            "",
            "correct",
            "not CORRECT",
            "CORRECTED",
            "CORRECT: Syntax only",
            "CORRECT format",
            "{}",
            "{\"score\": 0}",
            "{\"correct\": 1}",
        ] {
            assert!(printing("", output).is_err(), "{output}");
        }
        for output in ["this is INCORRECT.\nCORRECT", "ERROR", "{\"correct\": false, \"feedback\": \"a\nCORRECT\"}"] {
            let judgement = printing("", output).unwrap();
            assert!(!judgement.ruling.correct && !judgement.valid_on_the_way, "{output}");
        }
    }

    #[test]
    fn an_error_counts_after_other_text_on_its_line() {
        for traced in ["checking... ERROR: too heavy", "checkingERROR: too heavy"] {
            assert!(!ending(traced, Ending::Finished(None)).unwrap().ruling.correct, "{traced}");
        }
    }

    #[test]
    fn error_with_correct_is_valid_only_on_the_way() {
        let judgement = printing("ERROR: not the best", "CORRECT").unwrap();
        assert!(!judgement.ruling.correct && judgement.valid_on_the_way);
    }

    #[test]
    fn an_error_is_flagged_only_if_no_earlier_rule_fits() {
        let erring = |traced: &str| ending(traced, Ending::Error("x[7]".to_owned()));
        assert_eq!(erring("").unwrap().error.as_deref(), Some("x[7]"));
        assert!(!erring("CORRECT so far").unwrap().ruling.correct);
        assert!(!erring("ERROR: not the best\nCORRECT").unwrap().valid_on_the_way);
        assert_eq!(erring("ERROR: too short").unwrap().error, None);
    }

    #[test]
    fn a_mark_is_read_and_feedback_is_cut() {
        assert_eq!(printing("BENCHMARK=9", "CORRECT: MARK=2.5.").unwrap().ruling.mark, Some(2.5));
        assert!(printing("", "CORRECT MARK=high").is_err());
        assert!(printing(&"word\n".repeat(9000), "INCORRECT").unwrap().feedback.len() < 4100);
    }
}
