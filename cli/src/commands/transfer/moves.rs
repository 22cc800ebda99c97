//! Which fields move, and the fields of the target that they move into.

use meshloom::{Basis, Error, ErrorKind, Field, Layout, Result, Shape, Topology, transfer};

use super::{Outside, Transfer};
use crate::fields::{converter, make_real, vacate};
use crate::job::{Job, Parts};
use crate::report::Stage;

/// What a field is, whichever mesh has it.
#[derive(Clone)]
pub struct Kind {
    pub basis: Basis,
    pub components: usize,
    pub is_label: bool,
    /// The integers that files hold a label in.
    stored_as: Option<String>,
}

/// A field of the source.
pub struct Given {
    name: String,
    field: Field<f64>,
    kind: Kind,
}

/// One field's way from the source to the target.
pub struct Move {
    pub name: String,
    pub from: Field<f64>,
    pub to: Field<f64>,
    pub given: Kind,
    pub basis: Basis,
    /// Which transfer serves it. They are numbered as they are first needed.
    pub transfer: usize,
}

impl Move {
    /// Each transfer is prepared with the first field that needs it.
    pub fn prepare(
        job: &mut Job,
        stage: Stage,
        moves: &[Self],
        prepare: &dyn Fn(&Self) -> Result<transfer::Transfer>,
    ) -> Result<Vec<transfer::Transfer>> {
        job.stage(stage, || {
            let mut transfers = Vec::new();
            for it in moves {
                if it.transfer == transfers.len() {
                    transfers.push(prepare(it)?);
                }
            }
            Ok(transfers)
        })
    }
}

fn refusal(text: String) -> Error {
    Error::new(ErrorKind::Argument, text)
}

/// `None` if there is no such field of numbers, or it stands for no function.
fn kind_of<T: Topology>(mesh: &Parts<T>, name: &str) -> Option<Kind> {
    let (column, values) = mesh.template().attached().named(name, false)?;
    let (field, schema) = (Field::<f64>::of(column), values.schema());
    converter(&schema.value.0).filter(|_| schema.is_dense())?;
    let (number, is_label) = (&schema.value.0, mesh.is_label(field).ok()?);
    Some(Kind {
        basis: mesh.basis(field).ok()?.or(Basis::implied_by(schema.layout, T::DIMENSION, false))?,
        components: schema.layout.components() * schema.value.1,
        is_label,
        stored_as: schema
            .stored_as
            .clone()
            .or((is_label && !number.starts_with('f')).then(|| number.clone())),
    })
}

impl Transfer {
    /// The fields that the options name, as reals.
    pub(super) fn given<T: Topology>(
        &self,
        job: &Job,
        source: &mut Parts<T>,
    ) -> Result<Vec<Given>> {
        let (path, known) =
            (self.source.display(), source.field_names().map(String::from).collect::<Vec<_>>());
        let mut given: Vec<Given> = Vec::new();
        for asked in &self.fields {
            let is_all = asked == "all" && !known.contains(asked);
            for name in if is_all { &known[..] } else { std::slice::from_ref(asked) } {
                let kind = kind_of(source, name);
                if is_all && kind.is_none() {
                    job.warn(&format!(
                        "{path}: {name:?} is no function with a basis, and is left out"
                    ));
                } else if given.iter().all(|other| other.name != *name) {
                    let field = make_real(source, &self.source, name)?;
                    let text = format!(
                        "{path}: {name:?}: only a field on cells, on vertices or with a basis can be transferred"
                    );
                    let kind = kind.ok_or_else(|| Error::new(ErrorKind::Unsupported, text))?;
                    if kind.stored_as.is_some() {
                        check_integers(source, field, name)?;
                    }
                    given.push(Given { name: name.clone(), field, kind });
                }
            }
        }
        if given.is_empty() {
            Err(refusal(format!("{path} has no field to transfer")))
        } else {
            Ok(given)
        }
    }

    pub(super) fn moves<T: Topology>(
        &self,
        job: &Job,
        given: Vec<Given>,
        target: &mut Parts<T>,
    ) -> Result<Vec<Move>> {
        let (mut moves, is_single) = (Vec::<Move>::new(), given.len() == 1);
        for Given { name, field: from, kind } in given {
            // Among several fields, a basis is meant for the reals.
            let asked = self.to.filter(|_| is_single || !kind.is_label);
            let (to, basis) = match self.kept(job, target, &name, &kind, asked)? {
                Some(kept) => kept,
                None => {
                    let basis = asked.unwrap_or(kind.basis);
                    vacate(target, &name)?;
                    (add(target, &name, &Kind { basis, ..kind.clone() })?, basis)
                }
            };
            let is_like = |other: &&Move| {
                (other.given.basis, other.given.is_label, other.basis)
                    == (kind.basis, kind.is_label, basis)
            };
            // Each field has its own mask.
            let like = moves.iter().find(is_like).filter(|_| !self.skip_nan && !self.keeps());
            let next = moves.iter().map(|other| other.transfer + 1).max().unwrap_or(0);
            let transfer = like.map_or(next, |other| other.transfer);
            moves.push(Move { name, from, to, given: kind, basis, transfer });
        }
        Ok(moves)
    }

    fn keeps(&self) -> bool {
        self.outside == Some(Outside::Keep) || self.within.is_some()
    }

    /// The target's own field, if some of its values are to stay.
    fn kept<T: Topology>(
        &self,
        job: &Job,
        target: &mut Parts<T>,
        name: &str,
        given: &Kind,
        asked: Option<Basis>,
    ) -> Result<Option<(Field<f64>, Basis)>> {
        let path = self.target.display();
        let Some(own) = kind_of(target, name).filter(|_| self.keeps()) else {
            if self.outside == Some(Outside::Keep) {
                return Err(refusal(format!(
                    "{path} has no field {name:?} whose values --outside keep could keep"
                )));
            }
            if let Some(group) = &self.within {
                job.warn(&format!(
                    "{path} has no field {name:?}, so it is 0 outside the group {group:?}"
                ));
            }
            return Ok(None);
        };
        let essence = |basis: Basis| (basis.degree(), basis.is_continuous());
        if own.components != given.components
            || asked.is_some_and(|asked| essence(asked) != essence(own.basis))
        {
            let (basis, wanted) = (own.basis, asked.unwrap_or(own.basis));
            let [has, needs] = [own.components, given.components];
            return Err(refusal(format!(
                "{path}: the values of {name:?} cannot be kept: it has {has} components in {basis}, and the result {needs} in {wanted}"
            )));
        }
        if own.is_label != given.is_label {
            return Err(refusal(format!(
                "{path}: {name:?} is a label in one mesh and a real field in the other"
            )));
        }
        Ok(Some((make_real(target, &self.target, name)?, own.basis)))
    }
}

/// Labels move as reals, which hold whole numbers only so far.
fn check_integers<T: Topology>(mesh: &Parts<T>, field: Field<f64>, name: &str) -> Result<()> {
    let values = mesh
        .parts()
        .iter()
        .flat_map(|part| (0..=T::DIMENSION).filter_map(|d| part.values(field, d).ok()));
    match mesh.network().any(values.flatten().any(|value| value.abs() >= 2f64.powi(53)))? {
        true => Err(refusal(format!(
            "the label {name:?} has a value past 2^53, which would be rounded"
        ))),
        false => Ok(()),
    }
}

/// The layouts that imply a basis are used where they can be, so that any release reads the result.
fn add<T: Topology>(mesh: &mut Parts<T>, name: &str, kind: &Kind) -> Result<Field<f64>> {
    let Kind { basis, components, .. } = *kind;
    let bits = mesh.shape_bits()?;
    let only_simplices =
        Shape::ALL.iter().all(|&shape| shape.is_simplex() || bits >> shape as u8 & 1 == 0);
    let layout = match (basis.degree(), basis.is_continuous()) {
        (0, _) => Some(Layout::cells()),
        (1, true) => Some(Layout::vertices()),
        (2, true) if only_simplices => Some(Layout::p2()),
        _ => None,
    };
    if !kind.is_label {
        return match layout {
            Some(layout) => mesh.add_field(name, layout.vector(components)),
            None => mesh.add_function(name, basis, components),
        };
    }
    let layout = layout.filter(|_| basis.degree() < 2);
    let layout = layout.ok_or_else(|| {
        refusal(format!("{name:?} is a label, which lies on cells (p0) or vertices (p1)"))
    })?;
    // The schema of a plain label, with this one's layout and type in files.
    let plain = mesh.add_dense_tag(name, 0, 0.0f64)?;
    let mut schema = mesh.template().attached().column(plain.column())?.schema().clone();
    mesh.remove_field(plain)?;
    (schema.layout, schema.stored_as) = (layout.vector(components), kind.stored_as.clone());
    mesh.add_column(schema).map(Field::of)
}
