//! What a checker or a correct model makes of a solution.
