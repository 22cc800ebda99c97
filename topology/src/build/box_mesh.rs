//! Structured meshes of a box.

use alloc::{format, vec::Vec};

use meshloom_core::vector::Vector;
use meshloom_core::{
    DiscreteModel, Family, ModelEntity, Result, Shape, Transform, ensure, ensure_memory, error,
};

use crate::store::check_range;
use crate::{Builder, Match, Mesh, Topology};

/// A line, rectangle or box of equal cells.
///
/// The model has the box's corners, edges and faces. Its groups are `domain`, `boundary`, and
/// `xmin`, `xmax` and so on for the sides.
///
/// ```
/// use meshloom::prelude::*;
///
/// let mesh: Mesh<Full<Simplex<U3>>> = BoxMesh::new(&[4, 4, 4]).build()?;
/// assert_eq!(mesh.count(3), 6 * 64);
/// # Ok::<(), meshloom_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct BoxMesh {
    cells: Vec<usize>,
    bounds: [Vector; 2],
    simplices: bool,
    periodic: Vec<usize>,
}

/// How a cube is cut into simplices round its diagonal, by corners numbered as x + 2y + 4z.
/// Opposite faces are cut alike, so the cells conform and the sides can be matched.
const SIMPLICES: [&[usize]; 3] = [
    &[0, 1],
    &[0, 1, 3, 0, 3, 2],
    &[0, 1, 3, 7, 0, 3, 2, 7, 0, 2, 6, 7, 0, 6, 4, 7, 0, 4, 5, 7, 0, 5, 1, 7],
];
const CUBE: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];

impl BoxMesh {
    /// The unit box, with that many intervals along each axis.
    pub fn new(cells: &[usize]) -> Self {
        let bounds = [[0.0; 3], [1.0; 3]];
        Self { cells: cells.to_vec(), bounds, simplices: false, periodic: Vec::new() }
    }

    /// Sets the opposite corners. Axes beyond the mesh's dimension are ignored.
    #[must_use]
    pub fn bounds(self, low: Vector, high: Vector) -> Self {
        Self { bounds: [low, high], ..self }
    }

    /// Makes simplices even if the mesh type could hold quadrilaterals or hexahedra.
    #[must_use]
    pub fn simplices(self) -> Self {
        Self { simplices: true, ..self }
    }

    /// Matches the opposite sides along each of these axes, of which x is 0.
    #[must_use]
    pub fn periodic(self, axes: &[usize]) -> Self {
        Self { periodic: axes.to_vec(), ..self }
    }

    /// Builds the mesh.
    pub fn build<T: Topology>(&self) -> Result<Mesh<T>> {
        let simplices = self.simplices || T::Family::WIDEST.is_simplex();
        let corners = self.corner_count(T::DIMENSION, simplices)?;
        check_range::<T::Index>(corners)?;
        let bytes = self.bytes::<T>(corners, simplices);
        ensure_memory(bytes, format_args!("a box of {:?} cells", self.cells))?;
        let mut mesh = self.builder(simplices)?.build()?;
        if !self.periodic.is_empty() {
            let vertices = mesh.vertices().map(|v| (v.into(), self.matches(v.index())));
            mesh.match_whole(vertices.filter(|(_, matches)| !matches.is_empty()).collect())?;
        }
        Ok(mesh)
    }

    /// About how much memory building takes at its peak, when the mesh and its input are both held.
    fn bytes<T: Topology>(&self, corners: usize, simplices: bool) -> f64 {
        let cells = corners / if simplices { T::DIMENSION + 1 } else { 1 << T::DIMENSION };
        let indices = 2 + if T::FULL { 3 * (T::DIMENSION - 1) } else { 0 };
        let per_corner = size_of::<usize>() + indices * size_of::<T::Index>();
        let vertices: f64 = self.cells.iter().map(|&count| count as f64 + 1.0).product();
        corners as f64 * per_corner as f64 + cells as f64 * 16.0 + vertices * 80.0
    }

    /// The matches of a vertex, whose index is its id.
    fn matches(&self, vertex: usize) -> Vec<Match> {
        let (mut class, mut stride) = (Vec::new(), 1);
        for (axis, &count) in self.cells.iter().enumerate() {
            let (at, period) =
                (vertex / stride % (count + 1), self.bounds[1][axis] - self.bounds[0][axis]);
            if self.periodic.contains(&axis) && (at == 0 || at == count) {
                for (id, mut offset) in class.clone().into_iter().chain([(vertex, [0.0; 3])]) {
                    offset[axis] = if at == 0 { period } else { -period };
                    class.push((id + (count - at) * stride - at * stride, offset));
                }
            }
            stride *= count + 1;
        }
        class.sort_unstable_by_key(|member| member.0);
        let record = |(id, offset)| {
            Match::new([id as u64].into_iter().collect(), Transform::translation(offset))
        };
        class.into_iter().map(record).collect()
    }

    /// How many corners all cells have together, if the box is well formed.
    fn corner_count(&self, dimension: usize, simplices: bool) -> Result<usize> {
        let (cells, [low, high]) = (&self.cells, self.bounds);
        let fits = cells.len() == dimension && !cells.contains(&0);
        ensure!(
            fits,
            Argument,
            "a box of dimension {dimension} needs that many positive counts of cells, not {cells:?}"
        );
        let ordered = (0..dimension).all(|axis| low[axis] < high[axis]);
        ensure!(ordered, Argument, "the box from {low:?} to {high:?} is empty");
        if let Some(axis) = self.periodic.iter().find(|&&axis| axis >= dimension) {
            let name = ["x", "y", "z"].get(*axis).map_or_else(|| format!("{axis}"), |&n| n.into());
            return Err(error!(
                Argument,
                "a box of dimension {dimension} has no axis {name} to be periodic along"
            ));
        }
        let each = if simplices { SIMPLICES[dimension - 1].len() } else { 1 << dimension };
        let total = cells.iter().try_fold(each, |total, &count| total.checked_mul(count));
        total.ok_or_else(|| error!(Overflow, "a box of {cells:?} cells is too large"))
    }

    fn builder(&self, simplices: bool) -> Result<Builder> {
        let (dimension, [low, high]) = (self.cells.len(), self.bounds);
        let counts: [usize; 3] =
            core::array::from_fn(|axis| self.cells.get(axis).copied().unwrap_or(0));
        let grid = |[x, y, z]: [usize; 3]| {
            (0..z).flat_map(move |k| (0..y).flat_map(move |j| (0..x).map(move |i| [i, j, k])))
        };
        let position = |at: [usize; 3]| -> Vector {
            core::array::from_fn(|axis| match at[axis] as f64 / counts[axis] as f64 {
                _ if axis >= dimension => 0.0,
                share => low[axis] * (1.0 - share) + high[axis] * share,
            })
        };
        let place = |at: [usize; 3]| -> [usize; 3] {
            core::array::from_fn(|axis| {
                if at[axis] == 0 { 0 } else { 1 + usize::from(at[axis] < counts[axis]) }
            })
        };
        let points = counts.map(|count| count + 1);
        let mut positions = Vec::new();
        let room = positions.try_reserve_exact(points.iter().product());
        room.map_err(|_| {
            error!(Overflow, "there is no memory for a box of {:?} cells", self.cells)
        })?;
        positions.extend(grid(points).map(position));
        let mut builder = Builder::new(positions);
        builder.vertex_classes(grid(points).map(|at| Some(model_entity(place(at)))).collect());
        builder.model(model(dimension)?);

        let pattern = if simplices { SIMPLICES[dimension - 1] } else { &CUBE[..1 << dimension] };
        let shape = Shape::of(dimension, if simplices { dimension + 1 } else { pattern.len() });
        let corners = grid(counts.map(|count| count.max(1))).flat_map(|[i, j, k]| {
            let index = move |c: usize| {
                i + (c & 1) + points[0] * (j + (c >> 1 & 1) + points[1] * (k + (c >> 2)))
            };
            pattern.iter().map(move |&corner| index(corner))
        });
        builder.elements(
            shape.unwrap_or(Shape::Line),
            corners,
            Some(model_entity(interior(dimension))),
        );
        Ok(builder)
    }
}

/// The part of the box that is, along each axis, at the low end (0), the high end (1) or between.
fn model_entity(place: [usize; 3]) -> ModelEntity {
    let dimension = place.iter().filter(|&&along| along == 2).count();
    ModelEntity::new(dimension, 1 + (place[0] + 3 * place[1] + 9 * place[2]) as i64)
}

fn interior(dimension: usize) -> [usize; 3] {
    core::array::from_fn(|axis| if axis < dimension { 2 } else { 0 })
}

fn sides(place: [usize; 3]) -> Vec<ModelEntity> {
    let ends = (0..6).map(|side| (side / 2, side % 2)).filter(|&(axis, _)| place[axis] == 2);
    ends.map(|(axis, end)| {
        model_entity(core::array::from_fn(|a| if a == axis { end } else { place[a] }))
    })
    .collect()
}

fn model(dimension: usize) -> Result<DiscreteModel> {
    let mut model = DiscreteModel::new();
    for code in 0..3usize.pow(dimension as u32) {
        let place = [code % 3, code / 3 % 3, code / 9];
        model.add(model_entity(place), &sides(place))?;
    }
    let boundary = sides(interior(dimension));
    model.add_group("domain", dimension, 1, &[model_entity(interior(dimension))])?;
    model.add_group("boundary", dimension - 1, 2, &boundary)?;
    for (number, &side) in boundary.iter().enumerate() {
        let name = format!("{}{}", ["x", "y", "z"][number / 2], ["min", "max"][number % 2]);
        model.add_group(&name, dimension - 1, 3 + number as i64, &[side])?;
    }
    Ok(model)
}
