//! The bytes that were handed in. Submissions with the same bytes share one row, which goes with the last of them.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use gradefleet_course::{ContentHash, WorkLabel};
use sqlx::Result;

use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::Column;
use crate::ids::{ContentId, SubmissionId, new_id};
use crate::{Connection, uploads};

/// Bytes with their hash.
#[derive(Debug, Clone)]
pub struct Content {
    hash: ContentHash,
    bytes: Arc<[u8]>,
}

impl Content {
    pub fn new(bytes: Vec<u8>) -> Self {
        Self { hash: ContentHash::of(&bytes), bytes: bytes.into() }
    }

    pub fn hash(&self) -> ContentHash {
        self.hash
    }

    pub fn bytes(&self) -> &Arc<[u8]> {
        &self.bytes
    }
}

#[derive(sqlx::FromRow)]
struct HashRow {
    id: ContentId,
    #[sqlx(try_from = "Column<Vec<u8>>")]
    hash: ContentHash,
}

#[derive(Debug, Clone)]
pub struct Stored {
    pub id: ContentId,
    /// Whether this transaction has added it.
    pub is_new: bool,
}

/// Stores those that are not there yet.
pub async fn store(
    connection: &mut Connection,
    contents: impl IntoIterator<Item = &Content>,
) -> Result<HashMap<ContentHash, Stored>> {
    let distinct: BTreeMap<ContentHash, &Content> =
        contents.into_iter().map(|content| (content.hash, content)).collect();
    let mut ids: HashMap<ContentHash, Stored> =
        distinct.keys().map(|hash| (*hash, Stored { id: new_id(), is_new: true })).collect();
    for chunk in Vec::from_iter(distinct.into_values()).chunks(ROWS_PER_STATEMENT) {
        let mut insert = Builder::new("INSERT INTO contents (id, hash, content) ");
        insert.push_values(chunk, |mut row, content| {
            row.push_bind(&ids[&content.hash].id)
                .push_bind(content.hash.to_bytes().to_vec())
                .push_bind(&*content.bytes);
        });
        if insert.push(" ON CONFLICT (hash) DO NOTHING").execute(connection).await? < chunk.len() as u64 {
            let mut select = Builder::new("SELECT id, hash FROM contents WHERE hash IN ");
            select.push_list(chunk.iter().map(|content| content.hash.to_bytes().to_vec()));
            let stored: Vec<HashRow> = select.fetch_all(connection).await?;
            for HashRow { id, hash } in stored {
                ids.insert(hash, Stored { is_new: ids[&hash].id == id, id });
            }
        }
    }
    Ok(ids)
}

/// Deletes those that no submission has, and has their copies in the blob store deleted.
pub async fn delete_unused(connection: &mut Connection, ids: &[ContentId]) -> Result<()> {
    for chunk in ids.chunks(ROWS_PER_STATEMENT) {
        // Otherwise two transactions that delete the last two submissions would each see the other's.
        let mut lock = Builder::new("SELECT id FROM contents WHERE id IN ");
        lock.push_list(chunk).push_lock(connection, " ORDER BY id FOR UPDATE").execute(connection).await?;
        let mut delete = Builder::new("DELETE FROM contents WHERE id IN ");
        delete.push_list(chunk);
        delete.push(" AND NOT EXISTS (SELECT 1 FROM submissions s WHERE s.content = contents.id) RETURNING id");
        let deleted: Vec<(ContentId,)> = delete.fetch_all(connection).await?;
        uploads::mark_unwanted(connection, &Vec::from_iter(deleted.into_iter().map(|(id,)| id))).await?;
    }
    Ok(())
}

/// Writes a row and deletes it again.
pub async fn prove_storing(connection: &mut Connection) -> Result<()> {
    let id: ContentId = new_id();
    let insert = sqlx::query("INSERT INTO contents (id, hash, content) VALUES ($1, $2, $3)");
    insert.bind(&id).bind(id.as_bytes()).bind(vec![0u8; 1024]).execute(&mut *connection).await?;
    sqlx::query("DELETE FROM contents WHERE id = $1").bind(id).execute(connection).await.map(drop)
}

pub async fn find(connection: &mut Connection, id: &ContentId) -> Result<Option<Vec<u8>>> {
    sqlx::query_scalar("SELECT content FROM contents WHERE id = $1").bind(id).fetch_optional(connection).await
}

/// What a worker needs of a submission.
#[derive(Debug, sqlx::FromRow)]
pub struct HandedIn {
    pub submission: SubmissionId,
    pub submitted_at: i64,
    pub solver: Option<String>,
    pub language: Option<String>,
    pub file_name: Option<String>,
    pub content: ContentId,
    #[sqlx(try_from = "Column<Vec<u8>>")]
    pub hash: ContentHash,
    /// None if they are more than was asked for.
    pub bytes: Option<Vec<u8>>,
}

impl HandedIn {
    pub fn label(&self) -> WorkLabel {
        WorkLabel { language: self.language.clone(), file_name: self.file_name.clone() }
    }
}

/// Never call it in a transaction: a large value must not travel while a lock is held.
pub async fn handed_in(connection: &mut Connection, ids: &[SubmissionId], most_bytes: i64) -> Result<Vec<HandedIn>> {
    let mut found = Vec::new();
    for chunk in ids.chunks(ROWS_PER_STATEMENT) {
        let mut select = Builder::new(
            "SELECT s.id AS submission, s.submitted_at, s.solver, s.language, s.file_name, s.content, c.hash,
                 CASE WHEN LENGTH(c.content) <= ",
        );
        select.push_bind(most_bytes);
        select
            .push(" THEN c.content END AS bytes FROM submissions s JOIN contents c ON c.id = s.content WHERE s.id IN ");
        found.extend(select.push_list(chunk).fetch_all(connection).await?);
    }
    Ok(found)
}
