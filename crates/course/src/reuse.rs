//! What makes two models the same, so that one's runs can serve for the other.
//!
//! These hashes only find kept runs. The grader uses one only if all that went into it is the same.

use gradefleet_syntax::{decode, one_token_per_line};

use crate::{ContentHash, Layout, Model, ModelZip, Part, is_zip};

/// A larger model is known by its bytes, so that hashing never takes a request long.
const MAX_BYTES_READ: usize = 256 << 10;

impl Part {
    /// The same for models that differ only in comments and layout, and that run on the same solver.
    pub(crate) fn model_hash(&self, content: &[u8], requested_solver: Option<&str>) -> ContentHash {
        let essence = |text: String| {
            let model = Model { text, layout: Layout::default() };
            (one_token_per_line(&model.text), requested_solver.or_else(|| self.run.solver_for(&model).ok()))
        };
        if content.len() <= MAX_BYTES_READ {
            if !is_zip(content) {
                return ContentHash::of_json(&essence(decode(content)));
            } else if let Ok(zip) = ModelZip::open_within(content, MAX_BYTES_READ as u64) {
                let files = zip.files().map(|(name, text)| (name, essence(text.to_owned())));
                return ContentHash::of_json(&Vec::from_iter(files));
            }
        }
        ContentHash::of_json(&(ContentHash::of(content), requested_solver))
    }

    /// Names the data and the limits of a run on one instance. It has the data's paths and not its hashes, since
    /// mending the marking in a data file changes no run.
    pub fn run_hash(&self, instance: usize) -> ContentHash {
        let run = &self.run;
        let limits = (run.time_limit_ms, run.node_limit, run.memory_limit_bytes, run.solutions);
        ContentHash::of_json(&(&self.instances[instance].data, limits))
    }
}

#[cfg(test)]
mod tests {
    use crate::{Course, pack_model};

    #[test]
    fn only_tokens_and_the_solver_tell_models_apart() {
        let text = "format = 1\nid = 'c'\n[[assignment]]\nid = 'a'\nchecker = 'c'\nsolvers = ['chuffed']\n\
                    part = [{ id = 'p', kind = 'model', instances = [{}] }]";
        let course = Course::parse(text).unwrap();
        let hash = |content: &[u8]| course.assignments[0].parts[0].model_hash(content, None);
        let zipped = |text: &str| hash(&pack_model(&[("m.mzn".to_owned(), text.into())]).unwrap());
        let plain = hash(b"var 1..2: x;");
        assert_eq!(plain, hash(b"\xef\xbb\xbf% mine\r\nvar 1 .. 2 :x;\r\n"));
        assert_ne!(plain, hash(b"var 1..3: x;"));
        assert_ne!(plain, hash(b"% solver: chuffed\nvar 1..2: x;"));
        assert_eq!(zipped("var 1..2: x;"), zipped("var 1..2:x; % mine"));
        assert_ne!(zipped("var 1..2: x;"), zipped("var 1..3: x;"));
    }
}
