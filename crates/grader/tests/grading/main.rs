//! Grading with the real MiniZinc. Courses are the fixtures, and all tests share one `Grader`.

mod acceptance;
mod advice;
mod check_library;
mod checker_guide;
mod checkers_and_models;
mod courses;
mod fast_paths;
mod hidden_data;
mod judging;
mod model_data;
mod models;
mod objectives;
mod plain_text;
mod programs;
mod scores;
mod support;
mod verify;
