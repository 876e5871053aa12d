//! Data and answers in plain text, through `data_text` and `solution_text`.

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{assert_grade, assert_says, grade, refusal, tiny_course, whole_result};

const KNAPSACK: &str = "int: n; int: capacity; set of int: ITEM = 0..n - 1;
    array[ITEM] of int: value; array[ITEM] of int: weight; array[ITEM] of bool: taken;
    int: profit = sum(i in ITEM where taken[i])(value[i]);
    output [if check(sum(i in ITEM where taken[i])(weight[i]) <= capacity, \"too heavy\") then \"CORRECT\" else \"INCORRECT\" endif];";
const LAYOUTS: &str = "data_text = 'n capacity | n: value weight'\nsolution_text = '_ _ | taken*'";
const ITEMS: &str = "3 9\n5 4\n6 5\n3 2\n";

fn knapsack(layouts: &str, items: &str) -> TempDir {
    let keys = format!("checker = 'c.mzn'\nsense = 'maximize'\nobjective = 'profit'\n{layouts}");
    tiny_course(&keys, "data = 'ks_3', objvalue = [11, 9], marks = [10, 7]", &[("c.mzn", KNAPSACK), ("ks_3", items)])
}

fn course(checker: &str, layouts: &str, instance: &str, data: &str) -> TempDir {
    tiny_course(
        &format!("checker = 'c.mzn'\n{layouts}"),
        &format!("data = 'd.txt', {instance}"),
        &[("c.mzn", checker), ("d.txt", data)],
    )
}

fn score(course: &TempDir, part: &str, work: &str) -> Value {
    let mut graded = grade(course.path(), part, work);
    assert_eq!(graded["verdict"], "correct", "{work}: {graded}");
    graded["score"].take()
}

#[test]
fn one_checker_serves_text_dzn_json_and_a_model_that_counts_from_one() {
    let course = knapsack(LAYOUTS, ITEMS);
    for answer in [
        "11 1\n1 1 0",
        "\u{feff}# best\r\n11\t0\r\n\r\n1.0 1.0 0.0 \r\n0.02\r\n",
        "```\n11 1\nTrue True False\n```\n",
        "9 0\n0 1 1\n----------\n11 0\n1 1 0\n----------\n==========\n",
        "11 0\n1 1 0\n----------\n14 0\n1 1\n",
        "11 0\n1 1 0\n----------\nTime: 0.5\n12 34 5 6 7\n",
        "9 0\n0 1 1\n----------\n11 0\n1 1 0",
        "% best\n11 0\n1 1 0\n",
        "taken = [true, true, false];",
        "{\"taken\": [true, true, false]}",
    ] {
        assert_eq!(score(&course, "a/s", answer), 1.0, "{answer}");
    }
    assert_eq!(score(&course, "a/s", "1000 1\n0 1 1\n"), 0.7, "the checker's objective counts");
    assert_grade(&grade(course.path(), "a/s", "14 0\n1 1 1\n"), "incorrect", &["too heavy"]);
    assert_grade(&grade(course.path(), "a/s", " \n"), "no_solution", &[]);
    let model = "int: n; int: capacity; array[1..n] of int: value; array[1..n] of int: weight; array[0..n - 1] of var bool: taken;
        constraint sum(i in 1..n)(weight[i] * taken[i - 1]) <= capacity; solve maximize sum(i in 1..n)(value[i] * taken[i - 1]);";
    assert_eq!(score(&course, "a/m", model), 1.0);
}

#[test]
fn a_wrong_answer_file_names_the_line_and_what_was_expected_and_uses_no_attempt() {
    let course = knapsack(LAYOUTS, ITEMS);
    for (answer, words) in [
        ("1 1 0\n", "line 1: expected 2 numbers for `_ _`, but found 3"),
        ("11 0\n", "line 1: in `taken`: the text ends here"),
        ("11 0\n\n1 2 0\n", "line 3: in `taken`: expected 0 or 1, but found `2`"),
        ("11 0\n[1, 1, 0]\n", "line 2: in `taken`: expected 0 or 1, but found `[1,`; put only spaces"),
        ("My best answer\n11 0\n1 1 0\n", "line 1: in the line `_ _`: expected a number, but found `My`"),
    ] {
        let graded = grade(course.path(), "a/s", answer);
        assert_grade(&graded, "bad_input", &[words]);
        assert_eq!(graded["instances"][0]["found_without_data"], true, "{answer}");
    }
}

#[test]
fn values_take_the_checkers_types() {
    let checker = "int: n; bool: is_open; array[1..n] of float: x; array[1..n, 0..1] of int: cell;
        array[1..n] of set of int: covers; array[int] of int: all; array[int] of int: all_length; array[1..n] of 0..9000: big;
        set of int: picked; array[1..n, 1..2] of float: moved;
        constraint is_open /\\ x = [0.5, 3.0] /\\ cell[2, 0] = 3 /\\ covers = [{1, 4}, {}] /\\ big = [3960, 2];
        constraint all = [7, 8, 9] /\\ all_length = [1, 2] /\\ picked = {2, 5} /\\ moved[2, 1] = -0.25;";
    let layouts =
        "data_text = 'n is_open | n: x big | n: cell* | n: covers* | *: all*'\nsolution_text = 'picked* | n: moved*'";
    let course = course(checker, layouts, "", "2 1\n.5 3.96000e+03\n3 2\n1 2\n3 4\n4 1\n\n7\n8 9\n");
    assert_eq!(score(&course, "a/s", "5 2\n1 2\n-2.5e-1 4\n"), 1.0);
    assert_grade(&grade(course.path(), "a/s", "5 2\n1 2\n3\n"), "bad_input", &["line 3", "this row has 1 values"]);
    assert_grade(&grade(course.path(), "a/s", "5.5\n1 2\n3 4\n"), "bad_input", &["a whole number"]);
}

#[test]
fn a_number_stands_for_the_member_of_an_enum_at_that_place() {
    let checker = "enum Hue = {Red, Green}; array[1..2] of Hue: given; array[1..2] of Hue: x; constraint x[1] = given[2] /\\ x[1] = Green;";
    let course = course(checker, "data_text = 'given*'\nsolution_text = 'x*'", "", "1 2");
    assert_eq!(score(&course, "a/s", "2 1"), 1.0);
    assert_grade(&grade(course.path(), "a/s", "3 1"), "bad_input", &["line 1"]);
    for (enums, member) in [("enum Hue = {Red, Green};", "Hue"), ("enum Tint = {Red, Green};", "Tint"), ("", "1..2")] {
        let model = format!(
            "{enums} array[1..2] of {member}: given; array[1..2] of var {member}: x; constraint x[1] = given[2];"
        );
        assert_eq!(score(&course, "a/m", &model), 1.0, "{model}");
    }
}

#[test]
fn an_answer_that_is_counted_by_hidden_data_is_told_no_count_and_uses_an_attempt() {
    let checker = "int: vehicles; array[int] of int: stop; constraint length(stop) > 0;";
    let course =
        course(checker, "data_text = 'vehicles'\nsolution_text = '_ _ | vehicles: stop'", "hidden = true", "417");
    let short = grade(course.path(), "a/s", "1 0\n5\n");
    assert_grade(&short, "bad_input", &["does not fit"]);
    assert!(!short.to_string().contains("417") && short["instances"][0]["found_without_data"] != true, "{short}");
    assert_says(&whole_result(course.path(), "a/s", "1 0\n5\n").staff_detail.unwrap(), &["1 of the 417 lines"]);
    let guess = |lines: usize| grade(course.path(), "a/s", format!("0\n----------\n0 0\n{}", "1\n".repeat(lines)));
    assert_ne!(guess(2)["instances"][0]["found_without_data"], true, "a guess at the count is never free");
    assert_eq!(grade(course.path(), "a/s", "1 0 0\n")["instances"][0]["found_without_data"], true);
}

#[test]
fn a_fault_in_the_data_or_a_layout_is_refused_with_its_file_and_line() {
    for (layouts, items, words) in [
        (LAYOUTS, "3 9\n5 4\n6\n3 2\n", "ks_3, line 3: expected 2 numbers for `value weight`"),
        (LAYOUTS, "3 9\n5 4\n6 5\n3 2.5\n", "ks_3, line 4: in `weight`: expected a whole number"),
        (LAYOUTS, "4 9\n5 4\n6 5\n3 2\n", "after 3 of the 4 lines"),
        ("", ITEMS, "needs `data_text`"),
        (&LAYOUTS.replace("n capacity", "n, capacity"), ITEMS, "`data_text`: `n,` is not a name"),
        (&LAYOUTS.replace("n capacity", "n capacity*"), ITEMS, "makes `capacity` a list"),
        (&LAYOUTS.replace("taken*", "took*"), ITEMS, "does not give the solution variable `taken`"),
        (&LAYOUTS.replace("taken*", "taken"), ITEMS, "makes `taken` one number"),
        (&LAYOUTS.replace("taken*", "items: taken"), ITEMS, "`items` counts lines"),
    ] {
        assert_says(&refusal(knapsack(layouts, items).path()), &[words]);
    }
}

#[test]
fn a_set_may_be_empty_and_a_typo_is_free_beside_an_enum() {
    let checker = "enum Hue = {Red, Green}; int: n; set of Hue: x; constraint card(x) < n;";
    let course = course(checker, "data_text = 'n'\nsolution_text = '_ | x*'", "hidden = true", "1");
    assert_eq!(score(&course, "a/s", "0\n\n"), 1.0);
    assert_eq!(grade(course.path(), "a/s", "0\n1,2\n")["instances"][0]["found_without_data"], true);
}
