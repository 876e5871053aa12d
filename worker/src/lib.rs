//! Takes a job, fetches its files, grades it and publishes the result.
