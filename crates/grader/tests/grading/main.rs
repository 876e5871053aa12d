//! Grading with the real MiniZinc. Courses are the fixtures, and all tests share one `Grader`.

mod advice;
mod model_data;
mod support;
