//! Models from outside a class, such as last year's, that its work is compared with.

use gradefleet_course::{ModelZip, is_zip};
use gradefleet_ledger::Ledger;
use gradefleet_ledger::ids::{AssignmentId, CourseId};
use gradefleet_ledger::outside_models::{self, OutsideModel};
use gradefleet_syntax::{decode, excerpt, tokens};

use crate::service::courses::catalog::Catalog;
use crate::service::fields::check_name;
use crate::service::people::audit::Action;
use crate::service::{Caller, ErrorKind, Permission, ServiceError, ServiceResult};

pub(crate) const MAX_UPLOAD_BYTES: usize = 8 << 20;
const MAX_FOR_AN_ASSIGNMENT: usize = 10_000;

pub(crate) struct OutsideModels {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) catalog: Catalog,
}

/// Whether the model has that name, or came in a zip that has.
fn came_as(model: &OutsideModel, name: &str) -> bool {
    model.name.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// Each file of a zip is a model of its own.
fn unpack((name, content): (String, Vec<u8>)) -> ServiceResult<Vec<(String, String)>> {
    let unusable = |cause| ServiceError::invalid(format!("`{}` cannot be used: {cause}", excerpt(&name)));
    let models = match is_zip(&content) {
        true => Vec::from_iter(
            ModelZip::open(&content)
                .map_err(unusable)?
                .files()
                .map(|(path, text)| (format!("{name}/{path}"), text.to_owned())),
        ),
        false => vec![(name.clone(), decode(&content))],
    };
    if models.is_empty() {
        return Err(unusable("no file's name in it ends in `.mzn`".to_owned()));
    } else if !models.iter().any(|(_, text)| tokens(text).any(|token| token.is("constraint") || token.is("solve"))) {
        return Err(unusable("it has no constraint and no solve item".to_owned()));
    }
    models.iter().try_for_each(|(name, _)| check_name("name", name))?;
    Ok(models)
}

impl OutsideModels {
    async fn stored(
        &self,
        caller: &Caller,
        course: &CourseId,
        assignment: &str,
    ) -> ServiceResult<(AssignmentId, Vec<OutsideModel>)> {
        let view = self.catalog.view(caller, course).await?;
        let (id, _) = view.assignment_named(assignment)?;
        Ok((id.clone(), outside_models::list(&mut *self.ledger.read().await?, course, id).await?))
    }

    pub(crate) async fn names(&self, caller: &Caller, course: &str, assignment: &str) -> ServiceResult<Vec<String>> {
        let course = caller.require(course, Permission::ReadStaffRecords)?;
        Ok(self.stored(caller, &course, assignment).await?.1.into_iter().map(|model| model.name).collect())
    }

    /// Each file has its name, and replaces what came under that name before.
    pub(crate) async fn add(
        &self,
        caller: &Caller,
        course: &str,
        assignment: &str,
        files: Vec<(String, Vec<u8>)>,
    ) -> ServiceResult<()> {
        let course = caller.require(course, Permission::Publish)?;
        let (id, stored) = self.stored(caller, &course, assignment).await?;
        let (replaced, stored): (Vec<_>, Vec<_>) =
            stored.into_iter().partition(|model| files.iter().any(|(name, _)| came_as(model, name)));
        let mut models = Vec::new();
        for file in files {
            models.extend(crate::budget::decode_in_turn(|| unpack(file))?);
            if stored.len() + models.len() > MAX_FOR_AN_ASSIGNMENT
                || models.iter().map(|(_, text)| text.len()).sum::<usize>() > 2 * MAX_UPLOAD_BYTES
            {
                let detail = format!(
                    "an assignment may have {MAX_FOR_AN_ASSIGNMENT} outside models, and one upload may unpack to 16 MiB"
                );
                return Err(ServiceError::new(ErrorKind::TooLarge, detail));
            }
        }
        let mut transaction = self.ledger.write_bulk().await?;
        for model in &replaced {
            outside_models::delete(&mut transaction, &model.id).await?;
        }
        for (name, text) in &models {
            outside_models::save(&mut transaction, &course, &id, name, text).await?;
        }
        caller
            .record(
                &mut transaction,
                &course,
                Action::AddOutsideModels.on(&format!("{} for {assignment}", models.len())),
            )
            .await?;
        Ok(transaction.commit().await?)
    }

    /// Deletes the model of that name, or all that came in a zip of that name.
    pub(crate) async fn delete(
        &self,
        caller: &Caller,
        course: &str,
        assignment: &str,
        name: &str,
    ) -> ServiceResult<()> {
        let course = caller.require(course, Permission::Publish)?;
        let (_, mut found) = self.stored(caller, &course, assignment).await?;
        found.retain(|model| came_as(model, name));
        if found.is_empty() {
            return Err(ServiceError::not_found(format!("there is no outside model `{}`", excerpt(name))));
        }
        let mut transaction = self.ledger.write_bulk().await?;
        for model in &found {
            outside_models::delete(&mut transaction, &model.id).await?;
        }
        caller
            .record(
                &mut transaction,
                &course,
                Action::DeleteOutsideModel.on(&format!("{} for {assignment}", found.len())),
            )
            .await?;
        Ok(transaction.commit().await?)
    }
}
