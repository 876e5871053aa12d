//! From what is handed in to something that runs.

use gradefleet_course::{Bundle, Verdict, WorkLabel};
use gradefleet_grader::verify::Severity;
use gradefleet_grader::{Settings, Submission};
use serde_json::json;

use super::{Work, assert_score, course, course_with, grade, is_free};
use crate::support::{GRADER, assert_grade, assert_says, built_in_languages, grader, refusal, verify, zip};

const ECHO: &str = "print(input())";
const CPP: &str = "#include <cstdio>\n// café\nint main() { int n; scanf(\"%d\", &n); printf(\"%d\\n\", n); }\n";
const JAVA: &str = "// Not a public class Decoy, café\npublic class Echo {\n  public static void main(String[] args) throws Exception {
    System.out.print(java.nio.file.Files.readString(java.nio.file.Path.of(args[0])));\n  }\n}\n";

#[test]
fn each_language_is_graded_however_its_file_was_saved_and_named() {
    let course = course();
    let as_utf_16 = |text: &str| {
        Vec::from_iter(format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes))
    };
    assert_score(&grade(&course, "random.PY", as_utf_16(&format!("import random\nrandom.random()\n{ECHO}"))), 1.0);
    assert_score(&grade(&course, "-o mine.cc", as_utf_16(CPP)), 1.0);
    assert_score(&grade(&course, "Echo (1).java", format!("\u{feff}package org.school;\n{JAVA}")), 1.0);
}

#[test]
fn a_zip_is_built_whole_and_its_main_file_is_found() {
    let course = course();
    let python = [
        ("run.py", "import lib.echo\nif __name__ == '__main__': lib.echo.go()"),
        ("lib/echo.py", "def go(): print(input())"),
        ("old.py", "print 1"),
    ];
    let cpp = [
        ("a.cpp", "#include \"b.h\"\nint main() { go(); }"),
        ("b.h", "void go();"),
        ("b.cpp", &CPP.replace("int main", "void go")),
    ];
    let java = [
        ("src/Echo.java", JAVA),
        ("src/Item.java", "class Item {}"),
        ("bin/Old.class", "\u{1}\0\u{4}main ([Ljava/lang/String;)V"),
    ];
    for files in [python, cpp, java] {
        assert_score(&grade(&course, "work.zip", zip(&files)), 1.0);
    }
}

#[test]
fn projects_as_people_lay_them_out_are_built() {
    let course = course();
    let guarded = "if __name__ == '__main__': print(0)";
    let with_header = format!("#include \"go.h\"\n{CPP}");
    for files in [
        [("README.md", ""), ("src/main.py", ECHO), ("src/util.py", guarded)],
        [("Main.py", ECHO), ("util.py", guarded), ("tests/main.py", guarded)],
        [("report.pdf", ""), ("src/main.py", "print(open('n.txt').read())"), ("src/n.txt", "7351")],
        [("src/a.cpp", &with_header), ("include/go.h", ""), ("build/CMakeFiles/id.cpp", "int main() {}")],
        [("a.cpp", "#include \"b.cpp\""), ("b.cpp", CPP), ("notes.txt", "")],
    ] {
        assert_score(&grade(&course, "work.zip", zip(&files)), 1.0);
    }
    assert_score(&grade(&course, "a.py", b"# coding: cp1252\n# \x93quoted\x94\nprint(input())"), 1.0);
    let nested =
        format!("class Item {{ char c = '}}'; public enum Kind {{ A }} }}\n{}", JAVA.replace("Echo", "Lösung"));
    assert_score(&grade(&course, "Main.java", nested), 1.0);
}

#[test]
fn a_broken_driver_costs_no_mark_and_no_language_gets_round_a_driver() {
    let broken = course_with("driver = 'main.py'", &[("main.py", "import missing_package\nimport solver")]);
    assert_grade(&grade(&broken, "solver.py", ECHO), "grader_error", &[]);
    assert_says(&format!("{:?}", verify(broken.path())), &["no module `missing_package`", "nothing tests the driver"]);
    let sound = course_with("driver = 'main.py'", &[("main.py", "import solver")]);
    assert_grade(&grade(&sound, "a.cpp", CPP), "model_error", &["this part takes `python`"]);
    let misnamed = grade(&sound, "", zip(&[("a.py", ECHO), ("deep/solver.py", ECHO)]));
    assert!(is_free(&misnamed) && misnamed["verdict"] == "model_error", "{misnamed:#}");
}

#[test]
fn a_failed_build_shows_the_compilers_words_by_line_and_uses_no_attempt() {
    let course = course();
    for (name, text, words) in [
        ("a.py", "x = 1\nprint(x", "SyntaxError"),
        ("a.py", "import sys\nimport no_such_package", "no module `no_such_package`"),
        ("a.cpp", "int main() {\n  return missing;\n}", "return missing;"),
        ("A.java", "class A {\n  int x = \"\";\n}", "incompatible types"),
    ] {
        let graded = Work::new("a/hidden", name, text.as_bytes()).grade(&course);
        assert_grade(&graded, "model_error", &[words]);
        assert!(is_free(&graded) && graded["instances"][0]["diagnostics"][0]["line"] == 2, "{graded:#}");
    }
    let graded = grade(&course, "", zip(&[("main.py", "import part"), ("part.py", "\n\nreturn")]));
    let diagnostic = &graded["instances"][0]["diagnostics"][0];
    assert_eq!((&diagnostic["file"], &diagnostic["line"]), (&json!("part.py"), &json!(3)), "{graded:#}");
}

#[test]
fn screening_builds_and_runs_nothing() {
    let course = course_with("languages = ['python']", &[]);
    let bundle = Bundle::load(course.path()).unwrap();
    let task = bundle.revision.tasks(bundle.course().part("a/hidden").unwrap()).next().unwrap();
    assert_says(&GRADER.screen(&task, &bundle.files, b"print(").unwrap().unwrap(), &["SyntaxError"]);
    assert_eq!(GRADER.screen(&task, &bundle.files, b"raise SystemExit(1)").unwrap(), None);
}

#[test]
fn work_that_is_no_one_program_says_why_and_uses_no_attempt() {
    let course = course_with("languages = ['python', 'cpp']", &[]);
    for (name, content, words) in [
        ("notes.txt", ECHO.into(), "not clear which language"),
        ("Echo.java", JAVA.into(), "is in `java`, but this part takes `python` and `cpp`"),
        ("", zip(&[("a.py", ECHO), ("b.cpp", CPP)]), "not clear which language"),
        ("", zip(&[("a.py", ECHO), ("b.py", ECHO)]), "Call that one `main.py`"),
        ("", zip(&[("a.py", ECHO), ("a.py/b", "")]), "has the name of its folder"),
        ("", zip(&[("a.py", ECHO), (&"b".repeat(300), "")]), "too long"),
        ("a.ipynb", "{}".into(), "notebook"),
        ("", b"PK\x03\x04 cut off".into(), "damaged"),
    ] {
        let graded = grade(&course, name, content);
        assert_grade(&graded, "model_error", &[words]);
        assert!(is_free(&graded), "{graded:#}");
    }
    let named =
        Work { label: WorkLabel::new(Some("Python"), Some("wrong.cpp")), ..Work::new("a/open", "", ECHO.as_bytes()) };
    assert_score(&named.grade(&course), 1.0);
    assert_score(&grade(&course_with("languages = ['python']", &[]), "submission.sub", ECHO), 1.0);
}

#[test]
fn a_driver_calls_the_learners_function_whatever_their_file_is_called() {
    let driver = [("given/main.py", "from solver import solve_it\nprint(solve_it(input()))")];
    let course = course_with("driver = 'given/main.py'\nlanguages = ['python']", &driver);
    let function = "def solve_it(text): return text";
    for name in ["solver.py", "main.py", "solver (2).py", ""] {
        assert_score(&grade(&course, name, function), 1.0);
    }
    assert_score(&grade(&course, "", zip(&[("solver.py", function), ("main.py", "print(0)")])), 1.0);
    assert_score(&grade(&course, "", zip(&[("ks/report.pdf", ""), ("ks/code/knapsack.py", function)])), 1.0);
    let other_name = course_with(
        "driver = 'run.py'",
        &[("run.py", "# It calls your solver.\nimport mine\nprint(mine.solve_it(input()))")],
    );
    assert_score(&grade(&other_name, "mine.py", function), 1.0);
}

#[test]
fn a_language_that_is_missing_or_broken_costs_no_mark() {
    let course = course_with("languages = ['python', 'cpp', 'rust']", &[]);
    let mut languages = built_in_languages();
    languages.get_mut("python").unwrap().build[0] = "no-such-python".to_owned();
    languages.get_mut("cpp").unwrap().readable.clear();
    let grader = grader(Settings::default()).with_languages(languages);
    assert_eq!(
        Work::new("a/open", "a.py", ECHO.as_bytes()).graded_by(&grader, &course).result.grade.verdict,
        Verdict::GraderError
    );

    let bundle = Bundle::load(course.path()).unwrap();
    let mut task = bundle.revision.tasks(bundle.course().part("a/open").unwrap()).next().unwrap();
    assert_says(
        &grader.obstacles_to_programs(&task, &bundle.files).concat(),
        &["`python` is not installed", "`rust` is not installed"],
    );
    task.label = WorkLabel::new(Some("cpp"), None);
    let fault = grader.grade(&task, &bundle.files, Submission { content: CPP.as_bytes(), ..Submission::default() });
    assert_says(&fault.err().unwrap().cause, &["a trivial program fails"]);
}

#[test]
fn verify_runs_a_reference_that_is_a_program_and_learners_never_get_it() {
    let findings = |reference: &str| verify(course_with("reference = 'r.py'", &[("r.py", reference)]).path());
    assert_eq!(findings(ECHO).iter().find(|finding| finding.message.contains("reference")), None);
    assert!(findings("print(100)").iter().any(|finding| finding.message.contains("scores only 0.50")));
    let wrong = findings("print(9999)");
    let fault = wrong.iter().find(|finding| finding.severity == Severity::Fault).unwrap();
    assert_says(&fault.message, &["rejects the reference's solution"]);
    for key in ["handouts", "driver"] {
        let course =
            course_with(&format!("reference = 'r.py'\n{key} = ['copy.py']"), &[("r.py", ECHO), ("copy.py", ECHO)]);
        assert_says(&refusal(course.path()), &["`copy.py` would go to learners"]);
    }
}
