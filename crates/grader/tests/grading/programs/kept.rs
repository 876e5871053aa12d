//! A program is built once, and a regrade runs it no second time.

use gradefleet_course::Verdict;
use gradefleet_grader::Settings;

use super::{Work, course, course_with};
use crate::support::{GRADER, built_in_languages, grader};

#[test]
fn a_regrade_judges_the_same_run_by_the_new_checker() {
    let lucky = "import os, sys\nfor _ in range(COUNT): print('#', os.urandom(300).hex(), '\\n7351\\n----------')\nsys.stderr.write(os.urandom(9).hex())";
    let stricter = course_with("time_limit = '10s'", &[("c.mzn", "int: n; int: x; constraint x < n;")]);
    for count in ["1", "2000"] {
        let program = lucky.replace("COUNT", count);
        let work = Work::new("a/open", "a.py", program.as_bytes());
        let first = work.graded_by(&GRADER, &course());
        let kept_runs = &first.kept_runs.unwrap().content;
        let second = Work { kept_runs, ..work }.result(&stricter).grade;
        assert_eq!((first.result.grade.verdict, second.verdict), (Verdict::Correct, Verdict::Incorrect));
        assert_eq!(first.result.grade.feedback.lines().last(), second.feedback.lines().last(), "it ran again");
    }
}

#[test]
fn all_instances_get_one_build_and_no_run_changes_it() {
    let mut languages = built_in_languages();
    let build = "import os; open('made', 'w').write(os.urandom(9).hex())";
    languages.get_mut("python").unwrap().build = ["python3", "-c", build].map(str::to_owned).into();
    let grader = grader(Settings::default()).with_languages(languages);
    let program = b"import sys\nsys.stderr.write(open('made').read())\nopen('made', 'a').write('!')";
    let course = course();
    let made = |part| {
        let result = Work::new(part, "a.py", program).graded_by(&grader, &course).result;
        result.staff_detail.unwrap().lines().last().unwrap().to_owned()
    };
    let first = made("a/open");
    assert_eq!((first.len(), made("a/hidden")), (18, first));
}
