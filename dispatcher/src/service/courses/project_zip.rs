//! A learner's project, which is zipped as it is sent. Its large files stay in the blob store until then.

use std::sync::Arc;

use axum::body::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use gradefleet_course::{ContentHash, Files, Manifest, ZipStream};
use gradefleet_transport::{BlobError, BlobStore, Pieces};

const PIECE_BYTES: usize = 64 << 10;

#[derive(Clone)]
enum Content {
    Made(Bytes),
    Stored(ContentHash),
}

/// Each file with its path in the zip.
pub(super) struct Project(Vec<(String, Content)>);

enum Step {
    Start(String),
    Write(Bytes),
    Finish,
}

impl Project {
    pub fn new(folder: &str, files: Files, manifest: &Manifest) -> Self {
        let entry = |(path, bytes): (String, Arc<[u8]>)| {
            let hash = (bytes.len() > PIECE_BYTES).then(|| ContentHash::of(&bytes));
            let stored = hash.filter(|hash| manifest.files.values().any(|known| known == hash));
            (
                format!("{folder}/{path}"),
                stored.map_or_else(|| Content::Made(Bytes::from_owner(bytes)), Content::Stored),
            )
        };
        Self(files.into_iter().map(entry).collect())
    }

    pub fn bytes_in_memory(&self) -> usize {
        let bytes = |content: &Content| if let Content::Made(bytes) = content { bytes.len() } else { 0 };
        self.0.iter().map(|(path, content)| path.len() + bytes(content)).sum()
    }

    pub fn zipped(&self, blobs: Arc<dyn BlobStore>) -> Pieces {
        let files = stream::iter(self.0.clone()).then(move |(path, content)| {
            let blobs = blobs.clone();
            async move {
                let pieces = match content {
                    Content::Made(bytes) => in_pieces(bytes),
                    Content::Stored(hash) => blobs.stream(hash).await?,
                };
                Ok::<_, BlobError>(stream::iter([Ok(Step::Start(path))]).chain(pieces.map_ok(Step::Write)))
            }
        });
        let mut zip = Some(ZipStream::default());
        let written = files.try_flatten().chain(stream::iter([Ok(Step::Finish)])).map_ok(move |step| match step {
            Step::Start(path) => zip.as_mut().map(|zip| zip.start(&path)),
            Step::Write(piece) => zip.as_mut().map(|zip| zip.write(&piece)),
            Step::Finish => zip.take().map(ZipStream::finish),
        });
        written.map_ok(|piece| piece.unwrap_or_default().into()).boxed()
    }
}

fn in_pieces(bytes: Bytes) -> Pieces {
    let starts = stream::iter((0..bytes.len()).step_by(PIECE_BYTES));
    starts.map(move |start| Ok(bytes.slice(start..bytes.len().min(start + PIECE_BYTES)))).boxed()
}
