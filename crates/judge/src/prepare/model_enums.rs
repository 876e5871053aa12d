//! The enums that only the course's models have. A solution printed from one of them names their members, where the
//! checker may take plain numbers.

use gradefleet_course::{Data, Files, Source, Task};
use gradefleet_syntax::Signature;

pub(super) fn add(signature: &mut Signature, task: &Task, files: &Files, data: &Data) {
    let paths = task.starting_model.iter().chain(&task.reference);
    // On a hidden instance, the members may be secret.
    let given = |name: &str| data.dzn_value(name).filter(|_| !task.instance.hidden);
    for model in paths.filter_map(|path| Source::fold(path, files).ok()) {
        signature.enums.add_those_of(&model.text, &model.items(), given);
    }
}
