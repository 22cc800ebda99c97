//! Reading a mesh.

use std::path::Path;

use meshloom_core::{Result, Shape, ensure, error};

use super::{
    input::{self, Input},
    keywords::{Keyword, Section},
    names::{REFERENCE, beside, is_binary},
    solution::{self, Solution},
};
use crate::{
    contents::{
        Contents, HIGHER_ORDER, UNCLASSIFIED,
        column::{Column, Number, Role},
    },
    disk,
    formats::{groups::Lists, vtk::cells},
};

pub(super) fn open(path: &Path, solution: Option<Solution>) -> Result<Contents> {
    disk::parse_file(path, |bytes| parse(bytes, solution))
}

/// Reads a solution, and the mesh of the same name.
pub(super) fn open_with_mesh(path: &Path) -> Result<Contents> {
    let solution = disk::parse_file(path, solution::parse)?;
    let [alike, other] = [is_binary(path), !is_binary(path)].map(|b| beside(path, "mesh", b));
    let mesh = if alike.is_file() || !other.is_file() { alike } else { other };
    ensure!(mesh.is_file(), Io, "{}: its mesh {} is missing", path.display(), mesh.display());
    open(&mesh, Some(solution)).map_err(|error| error.at(path.display()))
}

pub(super) fn parse(bytes: &[u8], solution: Option<Solution>) -> Result<Contents> {
    let mut parser = Parser::default();
    let skipped = input::sections(bytes, &mut |input, keyword| parser.section(input, keyword))?;
    parser.add_elements()?;
    let lists = parser.groups()?;
    let mut contents = parser.out;
    skipped.into_iter().for_each(|notice| contents.notice(notice));
    let size = bytes.len() + solution.as_ref().map_or(0, Solution::size);
    solution.map_or(Ok(()), |solution| solution.attach(&parser.listed, &mut contents))?;
    lists.classify(&mut contents)?;
    contents.finish(size)
}

#[derive(Default)]
struct Parser {
    out: Contents,
    /// Of the vertices, and of the elements of each higher dimension.
    references: [Vec<i32>; 4],
    /// Positions from 1, among the vertices or the elements of one shape.
    marks: Vec<(&'static str, Shape, Vec<u64>)>,
    /// The shape, the nodes of each and the rows of elements, which may come before the vertices.
    sections: Vec<(Shape, usize, Vec<usize>)>,
    /// The positions of the vertices, and of the elements that the file lists under each shape.
    listed: [Vec<usize>; 8],
}

impl Parser {
    fn section(&mut self, input: &mut Input<'_>, keyword: Keyword) -> Result<bool> {
        match keyword.section {
            Section::Vertices => self.vertices(input)?,
            Section::Elements(shape, nodes) => self.elements(input, shape, nodes)?,
            Section::Marks(shape) => {
                let twice = self.marks.iter().any(|marks| marks.0 == keyword.name);
                ensure!(!twice, Format, "the section is there twice");
                let marks = (0..input.scanner.count(1)?).map(|_| input.scanner.size());
                self.marks.push((keyword.name, shape, marks.collect::<Result<_>>()?));
            }
            Section::Polytopes => {
                return Err(error!(Unsupported, "polygons and polyhedra are not supported"));
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn vertices(&mut self, input: &mut Input<'_>) -> Result<()> {
        ensure!(self.out.points.is_empty(), Format, "the section is there twice");
        let dimension = input.dimension()?;
        let count = input.scanner.count(dimension + 1)?;
        self.out.points.reserve(count);
        self.out.precision = input.precision();
        for _ in 0..count {
            let mut point = [0.0; 3];
            for x in &mut point[..dimension] {
                *x = input.real()?;
                ensure!(x.is_finite(), Format, "the coordinate {x} is not finite");
            }
            self.out.points.push(point);
            self.references[0].push(input.reference()?);
        }
        self.out.point_classes = vec![UNCLASSIFIED; count];
        Ok(())
    }

    fn elements(&mut self, input: &mut Input<'_>, shape: Shape, nodes: usize) -> Result<()> {
        let count = input.scanner.count(nodes + 1)?;
        let mut rows = Vec::with_capacity(count * nodes);
        for _ in 0..count {
            for _ in 0..nodes {
                let node = input.scanner.size()?;
                ensure!(node > 0, Format, "vertex 0 does not exist: the first is 1");
                rows.push((node - 1).try_into().unwrap_or(usize::MAX));
            }
            self.references[shape.dimension()].push(input.reference()?);
        }
        self.sections.push((shape, nodes, rows));
        Ok(())
    }

    fn add_elements(&mut self) -> Result<()> {
        let count = self.out.points.len();
        self.listed[Shape::Point as usize] = (0..count).collect();
        for (shape, nodes, mut rows) in std::mem::take(&mut self.sections) {
            if let Some(node) = rows.iter().find(|&&node| node >= count) {
                return Err(error!(
                    Format,
                    "a {shape} has vertex {}, of only {count}",
                    node.saturating_add(1)
                ));
            }
            // Programs agree on the order of nodes in these alone, and it is VTK's.
            let vtk_type = match (shape, nodes) {
                (Shape::Line, 3) => Some(21),
                (Shape::Triangle, 6) => Some(22),
                (Shape::Quadrilateral, 9) => Some(28),
                (Shape::Tetrahedron, 10) => Some(24),
                _ => None,
            };
            if vtk_type.is_none() && nodes > shape.corner_count() && !rows.is_empty() {
                self.out.notice(HIGHER_ORDER);
            }
            let listed = &mut self.listed[shape as usize];
            let first = self.out.elements[shape.dimension()].len();
            if nodes == shape.corner_count() && self.out.add_run(shape, &mut rows, count) {
                listed.extend(first..self.out.elements[shape.dimension()].len());
            }
            for row in rows.chunks_exact(nodes) {
                listed.push(self.out.elements[shape.dimension()].len());
                let added = match vtk_type {
                    Some(vtk_type) => cells::add(vtk_type, row, UNCLASSIFIED, &mut self.out),
                    None => self.out.add_element(shape, &row[..shape.corner_count()], UNCLASSIFIED),
                };
                added.map_err(|error| error.at(format_args!("{shape} {}", listed.len())))?;
            }
        }
        Ok(())
    }

    /// Makes groups of references and marks, and a point element of each marked vertex.
    fn groups(&mut self) -> Result<Lists> {
        let (mut lists, mut marked) = (Lists::default(), Vec::new());
        for (name, shape, marks) in std::mem::take(&mut self.marks) {
            marked.push((shape.dimension(), name, self.marked(name, shape, &marks)?));
        }
        let points = &self.out.elements[0].corners;
        for (dimension, references) in self.references.iter().enumerate().skip(1) {
            lists.add_numbered(dimension, 0, references);
        }
        let mut numbered = std::collections::BTreeMap::<i32, Vec<usize>>::new();
        for (element, &point) in points.iter().enumerate() {
            numbered.entry(self.references[0][point]).or_default().push(element);
        }
        numbered.remove(&0);
        numbered.into_iter().for_each(|(number, list)| lists.add(0, Some(number), "", list));
        marked
            .into_iter()
            .for_each(|(dimension, name, list)| lists.add(dimension, None, name, list));
        let mut column = Column::new(REFERENCE, Role::Tag, 0, Number::I32, 1);
        for (point, reference) in self.references[0].iter().enumerate().filter(|r| *r.1 != 0) {
            column.push(point, &reference.to_le_bytes());
        }
        self.out.columns.extend(Some(column).filter(|column| !column.bytes.is_empty()));
        Ok(lists)
    }

    /// The elements that a section of marks means.
    fn marked(&mut self, name: &str, shape: Shape, marks: &[u64]) -> Result<Vec<usize>> {
        let candidates = &self.listed[shape as usize];
        let count = candidates.len();
        let find = |&mark: &u64| {
            let found = candidates.get((mark as usize).wrapping_sub(1)).copied();
            found.ok_or_else(|| error!(Format, "{name} has number {mark}, of only {count}"))
        };
        let mut found = marks.iter().map(find).collect::<Result<Vec<_>>>()?;
        if shape == Shape::Point {
            // Mmg may mark a vertex that no element has.
            let (used, points) = (self.out.used_points(1), &mut self.out.elements[0]);
            let first = points.len();
            for point in found.into_iter().filter(|&point| used[point]) {
                points.push(shape, [point], UNCLASSIFIED);
            }
            found = (first..points.len()).collect();
        }
        Ok(found)
    }
}
