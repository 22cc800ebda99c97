//! What all parts share: the model, the tags and fields, and the rules for owners and ghosts.

use meshloom_core::{
    DiscreteModel, GeometricModel, Kind, Layout, ModelEntity, Pack, Result, Shape,
    attached::{Role, Schema},
    basis::Basis,
    ensure,
    sets::Sets,
};
use meshloom_parallel::{GhostRule, Ghosts, Ownership};
use meshloom_topology::{Mesh, Topology};

use super::container::VERSION;
use super::encode::{Input, Output, SHAPES, code};
use crate::{
    contents::column::Number,
    read::summary::{shape_bits, shapes_in},
};

const ROLES: [Role; 5] = [Role::Tag, Role::Internal, Role::DenseTag, Role::Field, Role::Geometry];

/// The columns of meshloom's own that checkpoints define. Their values are stored as they lie in
/// memory, so a new column must be documented and listed here before a mesh with it can be saved,
/// and a change to one of these needs a new version and a translation of the old.
const INTERNAL: [&str; 6] =
    ["ghost plan", "matches", "match tolerance", "sets", "part sets", "part set tags"];

pub(super) struct Description {
    pub version: u64,
    pub dimension: usize,
    pub space_dimension: usize,
    /// As [`shape_bits`] gives them.
    pub shapes: u8,
    pub ownership: Ownership,
    /// Whether the rule was a function of the user's.
    pub lost_ownership: bool,
    pub ghosts: Option<GhostRule>,
    pub model: DiscreteModel,
    pub columns: Vec<Schema>,
    pub catalog: Sets,
}

impl Description {
    pub fn of<T: Topology>(mesh: &Mesh<T>, shapes: u8) -> Self {
        Self {
            version: VERSION,
            dimension: T::DIMENSION,
            space_dimension: T::SPACE_DIMENSION,
            shapes,
            ownership: Ownership::default(),
            lost_ownership: false,
            ghosts: None,
            model: mesh.model().clone(),
            catalog: mesh.sets().clone(),
            columns: mesh.attached().columns().map(|(_, column)| column.schema().clone()).collect(),
        }
    }

    pub fn encode(&self) -> Result<Vec<u8>> {
        let (mut out, shapes) = (Output::default(), shapes_in(self.shapes));
        out.word(self.dimension).word(self.space_dimension).word(shapes.len());
        shapes
            .into_iter()
            .try_for_each(|shape| code(&SHAPES, shape).map(|code| _ = out.word(code)))?;
        out.word(match self.ownership {
            Ownership::LowestPart => 0,
            Ownership::LeastLoaded => 1,
            _ => 2,
        });
        encode_ghosts(self.ghosts, &mut out);
        encode_model(&self.model, &mut out)?;
        out.word(self.columns.len());
        self.columns
            .iter()
            .try_for_each(|schema| encode_schema(schema, self.dimension, &mut out))?;
        out.string(&self.catalog.packed());
        Ok(out.0)
    }

    pub fn decode(bytes: &[u8], version: u64) -> Result<Self> {
        let input = &mut Input::new(bytes);
        Self::read(input, version).map_err(|error| input.0.place(error).at("description"))
    }

    fn read(input: &mut Input<'_>, version: u64) -> Result<Self> {
        let (dimension, space_dimension) = (input.word()?, input.word()?);
        let fits = (1..=space_dimension).contains(&dimension) && space_dimension <= 3;
        ensure!(fits, Format, "cells of dimension {dimension} cannot lie in {space_dimension}");
        let shapes = shape_bits(input.list(|input| input.choice(&SHAPES, "shape"))?.into_iter());
        let rules = [Some(Ownership::LowestPart), Some(Ownership::LeastLoaded), None];
        let rule = input.choice(&rules, "ownership rule")?;
        let (ownership, lost_ownership) = (rule.unwrap_or_default(), rule.is_none());
        let (ghosts, model) = (decode_ghosts(input, dimension)?, decode_model(input)?);
        let columns = input.list(|input| decode_schema(input, dimension, version))?;
        let catalog = input.packed()?;
        input.finish()?;
        Ok(Self {
            version,
            dimension,
            space_dimension,
            shapes,
            ownership,
            lost_ownership,
            ghosts,
            model,
            columns,
            catalog,
        })
    }
}

fn encode_ghosts(rule: Option<GhostRule>, out: &mut Output) {
    match rule {
        None => out.word(0),
        Some(GhostRule::Plan) => out.word(1),
        Some(GhostRule::Layers(ghosts)) => {
            out.word(2).word(ghosts.layers).word(ghosts.bridge);
            out.word(ghosts.dimension.unwrap_or(0)).word(ghosts.periodic.into())
        }
    };
}

fn decode_ghosts(input: &mut Input<'_>, top: usize) -> Result<Option<GhostRule>> {
    match input.choice(&[0, 1, 2], "ghost rule")? {
        0 => return Ok(None),
        1 => return Ok(Some(GhostRule::Plan)),
        _ => {}
    }
    let mut ghosts = Ghosts::layers(input.word()?).through(input.word()?);
    ghosts.dimension =
        input.choice(&[None, Some(1), Some(2), Some(3)][..=top], "dimension of ghosts")?;
    ghosts.periodic = input.choice(&[false, true], "flag")?;
    ensure!(
        ghosts.bridge < ghosts.dimension.unwrap_or(top),
        Format,
        "the ghosts' bridges are too high"
    );
    Ok(Some(GhostRule::Layers(ghosts)))
}

fn encode_model(model: &DiscreteModel, out: &mut Output) -> Result<()> {
    let positions = |entities: &[ModelEntity], out: &mut Output| {
        out.word(entities.len());
        entities
            .iter()
            .try_for_each(|&entity| model.position(entity).map(|at| _ = out.word(at as usize)))
    };
    out.word(model.all().len());
    model.all().iter().for_each(|entity| _ = out.word(entity.dimension).tag(entity.tag));
    model.all().iter().try_for_each(|&entity| positions(&model.boundary(entity), out))?;
    out.word(model.groups().len());
    for group in model.groups() {
        positions(
            &group.entities,
            out.string(group.name.as_bytes()).word(group.dimension).tag(group.tag),
        )?;
    }
    Ok(())
}

fn decode_model(input: &mut Input<'_>) -> Result<DiscreteModel> {
    let mut model = DiscreteModel::new();
    let all = input.list(|input| Ok(ModelEntity::new(input.word()?, input.tag()?)))?;
    all.iter().try_for_each(|&entity| model.add(entity, &[]))?;
    ensure!(model.all() == all, Format, "a model entity is listed twice");
    let entities = |input: &mut Input<'_>| input.list(|input| input.choice(&all, "model entity"));
    all.iter().try_for_each(|&entity| model.add(entity, &entities(input)?))?;
    input.list(|input| {
        model.add_group(&input.text()?, input.word()?, input.tag()?, &entities(input)?)
    })?;
    Ok(model)
}

fn check_internal(schema: &Schema) -> Result<()> {
    let known = schema.role != Role::Internal || INTERNAL.contains(&&*schema.name);
    ensure!(known, Unsupported, "checkpoints do not define {:?}", schema.name);
    Ok(())
}

fn encode_schema(schema: &Schema, dimension: usize, out: &mut Output) -> Result<()> {
    check_internal(schema)?;
    let layout = schema.layout;
    out.string(schema.name.as_bytes()).word(code(&ROLES, schema.role)?);
    out.string(schema.value.0.as_bytes()).word(schema.value.1).string(&schema.initial);
    (0..4).for_each(|d| {
        _ = out.word(layout.nodes(Kind::of(d, dimension), dimension) * usize::from(d <= dimension))
    });
    out.word(layout.components());
    let basis = schema.basis.map_or([0; 3], |basis| {
        [1 + usize::from(basis.is_serendipity()), basis.degree(), basis.is_continuous().into()]
    });
    basis.into_iter().for_each(|word| _ = out.word(word));
    out.string(schema.stored_as.as_deref().unwrap_or_default().as_bytes());
    Ok(())
}

fn decode_schema(input: &mut Input<'_>, dimension: usize, version: u64) -> Result<Schema> {
    let (name, role) = (input.text()?, input.choice(&ROLES, "role")?);
    let (value, initial) = ((input.text()?, input.word()?), input.string()?.to_vec());
    let nodes = [input.word()?, input.word()?, input.word()?, input.word()?];
    let components = input.word()?;
    let (basis, stored_as) = match version {
        1 => (None, None),
        _ => (decode_basis(input)?, Some(input.text()?).filter(|name| !name.is_empty())),
    };
    let on_cells = (role == Role::Field || stored_as.is_some())
        && nodes == std::array::from_fn(|d| usize::from(d == dimension));
    let layout = if on_cells { Layout::cells() } else { Layout::new(nodes) }.vector(components);
    let schema = Schema { name, role, value, layout, initial, stored_as, basis };
    check_meaning(&schema, dimension)?;
    let size =
        Number::named(&schema.value.0).map(|number| number.size().saturating_mul(schema.value.1));
    let fits = !schema.is_dense() || size.is_none_or(|size| size == schema.initial.len());
    ensure!(fits, Format, "the values of {:?} have the wrong size", schema.name);
    check_internal(&schema).map(|()| schema)
}

fn decode_basis(input: &mut Input<'_>) -> Result<Option<Basis>> {
    let families = [None, Some(Basis::lagrange as fn(_) -> _), Some(Basis::serendipity)];
    let (family, degree) = (input.choice(&families, "family of bases")?, input.word()?);
    let continuous = input.choice(&[false, true], "flag")?;
    let basis = family
        .map(|family| if continuous { family(degree) } else { family(degree).discontinuous() });
    basis.map_or(Ok(()), |basis| basis.check(Shape::Line)).map(|()| basis)
}

/// Refuses a basis, label or geometry that the column's role and type do not allow.
fn check_meaning(schema: &Schema, dimension: usize) -> Result<()> {
    let is_real = Number::named(&schema.value.0).is_some_and(Number::is_real);
    let basis_fits = match (schema.role, schema.basis) {
        (Role::Geometry, Some(basis)) => {
            let curves = basis.is_continuous() && basis.degree() > 1;
            curves && *schema == Schema::geometry(basis, schema.layout, dimension)
        }
        (role, Some(_)) => role == Role::Field && is_real,
        (role, None) => role != Role::Geometry,
    };
    let type_fits = schema.stored_as.as_deref().is_none_or(|name| Number::named(name).is_some());
    ensure!(
        basis_fits && type_fits,
        Format,
        "{:?} does not fit its basis or its type",
        schema.name
    );
    Ok(())
}
