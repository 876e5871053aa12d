//! Grading with the real MiniZinc. Courses are the fixtures, and all tests share one `Grader`.

mod model_data;
mod support;
