//! Runs MiniZinc: inspects a course, runs a model, asks a checker.
