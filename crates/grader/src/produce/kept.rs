//! Keeps the runs of a model or a program, so that judging it again takes no solving.
//!
//! A run is found by the hash of all that went into it. What is kept is a stored format: a new field needs a default.

use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::io::{BufReader, BufWriter};

use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;
use gradefleet_course::ContentHash;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::found::WorkRun;

/// For one model on one instance, compressed. They travel in a job's messages.
const MAX_KEPT_BYTES: usize = 256 << 10;
/// More text would hardly compress to that, and would take long to try.
const MAX_TEXT_BYTES: usize = 16 << 20;

/// The runs that one result rests on, to be stored and handed to a later grading of the same model.
#[derive(Debug, Clone, PartialEq)]
pub struct KeptRuns {
    pub content: Vec<u8>,
    /// No data went into them, as with a syntax error.
    pub serves_all_instances: bool,
}

#[derive(Clone, Serialize, Deserialize)]
struct Entry {
    run: WorkRun,
    had_data: bool,
    /// For a run that failed, the listing of the library or the packages then. A fault in those can pass for the work's.
    library: Option<ContentHash>,
}

type Entries = BTreeMap<ContentHash, Entry>;

/// The runs at hand while one model is graded on one instance.
#[derive(Default)]
pub(crate) struct RunStore {
    earlier: Entries,
    used: Mutex<Used>,
}

#[derive(Default)]
struct Used {
    entries: Entries,
    has_oversized_run: bool,
    has_new_run: bool,
}

impl RunStore {
    /// Takes the contents in order of preference. One that cannot be read only costs a run.
    pub fn with_earlier<'a>(
        contents: impl IntoIterator<Item = &'a [u8]>,
        library: impl FnOnce() -> ContentHash,
    ) -> Self {
        let read = |content| serde_json::from_reader::<_, Entries>(BufReader::new(DeflateDecoder::new(content)));
        let library = LazyCell::new(library);
        let mut earlier = Entries::new();
        for (key, entry) in contents.into_iter().flat_map(read).flatten() {
            let goes_further = |known: &Entry| known.run.run.was_cancelled() && !entry.run.run.was_cancelled();
            if entry.library.is_none_or(|then| then == *library) && earlier.get(&key).is_none_or(goes_further) {
                earlier.insert(key, entry);
            }
        }
        Self { earlier, used: Mutex::default() }
    }

    pub fn find(&self, key: ContentHash) -> Option<WorkRun> {
        let mut used = self.used.lock();
        let entry = used.entries.get(&key).or(self.earlier.get(&key))?.clone();
        used.entries.insert(key, entry.clone());
        Some(WorkRun { is_reused: true, ..entry.run })
    }

    pub fn add(&self, key: ContentHash, run: &WorkRun, had_data: bool) {
        let mut used = self.used.lock();
        used.has_new_run |= !run.is_reused;
        if run.found.bytes() > MAX_TEXT_BYTES {
            used.has_oversized_run = true;
            return;
        }
        used.entries.insert(key, Entry { run: run.clone(), had_data, library: None });
    }

    /// For when the data has turned out to play no part.
    pub fn forget_runs_with_data(&self) {
        self.used.lock().entries.retain(|_, entry| !entry.had_data);
    }

    pub fn has_new_run(&self) -> bool {
        self.used.lock().has_new_run
    }

    /// Whether there were runs, and all of them had been kept.
    pub fn saved_all_runs(&self) -> bool {
        let used = self.used.lock();
        !used.has_new_run && !used.entries.is_empty()
    }

    /// Gives nothing if there are no runs, or they are too large to keep.
    pub fn into_kept(self, library: impl FnOnce() -> ContentHash) -> Option<KeptRuns> {
        let Used { mut entries, has_oversized_run: false, .. } = self.used.into_inner() else { return None };
        let library = LazyCell::new(library);
        for failed in entries.values_mut().filter(|entry| entry.run.run.failed_by_itself()) {
            failed.library.get_or_insert_with(|| *library);
        }
        let mut encoder = BufWriter::new(DeflateEncoder::new(Vec::new(), Compression::default()));
        serde_json::to_writer(&mut encoder, &entries).ok()?;
        let content = encoder.into_inner().ok()?.finish().ok()?;
        let serves_all_instances = entries.values().all(|entry| !entry.had_data);
        (!entries.is_empty() && content.len() <= MAX_KEPT_BYTES).then_some(KeptRuns { content, serves_all_instances })
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn the_stored_format_is_read_and_other_bytes_are_passed_over() {
        let key = ContentHash::of(b"");
        let entry = r#"{"had_data": true, "run": {
            "run": {"stdout": "", "stderr": "", "report": {"end": {"Stopped": "Cpu"}, "peak_memory_bytes": 9,
                "cpu": {"secs": 1, "nanos": 0}, "wall": {"secs": 2, "nanos": 0}, "observed": null}},
            "found": {"first": [[1, "a"]], "later": [[7, "b"]], "count": 7, "compiled": true, "complete": false,
                "unsatisfiable": false, "unbounded": false, "oversized": false}}}"#;
        let mut encoder = DeflateEncoder::new(Vec::new(), Compression::default());
        write!(encoder, r#"{{"{key}": {entry}}}"#).unwrap();
        let run = RunStore::with_earlier([b"noise".as_slice(), &encoder.finish().unwrap()], || key).find(key).unwrap();
        assert_eq!((run.found.last(), run.run.limit()), (Some("b"), Some(gradefleet_sandbox::Limit::Cpu)));
    }
}
