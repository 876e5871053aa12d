//! MiniZinc as text: tokens, items and literals.
