//! Models as learners really hand them in.
