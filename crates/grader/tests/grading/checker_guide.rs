//! The examples of `docs/checkers.md` give the grades that the page shows.

use std::process::Command;

use gradefleet_syntax::{CHECK_LIBRARY, Item, items};

use crate::support::{folder, grade, run};

const GUIDE: &str = include_str!("../../../../docs/checkers.md");
const RESULTS_HEADER: &str = "| Solution | Verdict | Score | Feedback |";

/// Follows the page as a reader would. A code block is a command, or a file that its first line names.
#[test]
fn each_example_gets_the_grades_that_the_page_shows() {
    let course = folder(&[]);
    let mut lines = GUIDE.lines();
    let mut is_graded = false;
    while let Some(line) = lines.next() {
        if let Some(language) = line.strip_prefix("```") {
            let block: Vec<&str> = lines.by_ref().take_while(|line| *line != "```").collect();
            if language == "sh" {
                run(Command::new("sh").current_dir(&course).arg("-ec").arg(block.join("\n"))).expect(0, &[]);
            } else {
                let name = block[0].strip_prefix(['%', '#']).expect("a comment names the file").trim();
                std::fs::write(course.path().join(name), block.join("\n") + "\n").unwrap();
            }
            is_graded = false;
        } else if line == RESULTS_HEADER {
            for row in lines.by_ref().skip(1).take_while(|row| row.starts_with('|')) {
                let cells: Vec<&str> =
                    row.trim_matches('|').split('|').map(|cell| cell.trim().trim_matches('`')).collect();
                let [solution, verdict, score, feedback] = cells[..] else { panic!("{row} needs four cells") };
                let found = grade(course.path(), "talks/small", solution);
                assert_eq!(found["verdict"], verdict, "{row}\n{found:#}");
                assert_eq!(found["score"].as_f64(), score.parse().ok(), "{row}\n{found:#}");
                assert_eq!(found["instances"][0]["feedback"], feedback.replace("<br>", "\n"), "{row}");
                is_graded = true;
            }
        } else if line.starts_with("## The check library") {
            assert!(is_graded, "the last example has no table of results");
            return;
        }
    }
    panic!("the examples should end at the library's reference");
}

#[test]
fn the_reference_lists_each_function_of_the_library() {
    let functions = items(CHECK_LIBRARY).unwrap();
    for name in functions.iter().filter_map(Item::name).filter(|name| !name.starts_with("check_lib_")) {
        assert!(GUIDE.contains(&format!("| `{name}(")), "{name} is not in the reference");
    }
}
