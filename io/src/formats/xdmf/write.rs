//! The XML of one grid, and its arrays.
//!
//! meshio refuses a file with a second grid, so the grids of DOLFINx's mesh tags, which hold our
//! groups, lie within the `<Information>` of the first.

use super::{
    document::COMPONENTS,
    hdf5,
    topology::{LAST_COUNTED, kinds},
};
use crate::{
    contents::{
        Contents,
        column::{Column, Number, Role},
    },
    formats::{
        groups::{members, owners},
        vtk::cells,
    },
    text::escape,
};

/// Where arrays go: into the XML, or into an HDF5 file with this name.
pub(super) struct Store {
    pub file: Option<String>,
    pub arrays: hdf5::Output,
}

impl Store {
    pub fn new(file: Option<String>) -> Self {
        Self { file, arrays: hdf5::Output::default() }
    }

    /// Takes rows of `width` numbers, and gives their `<DataItem>`.
    fn item(&mut self, name: &str, number: Number, width: Option<usize>, bytes: Vec<u8>) -> String {
        let rows = bytes.len() / number.size() / width.unwrap_or(1);
        let shape: Vec<_> = [rows].into_iter().chain(width).collect();
        let (format, body) = match &self.file {
            Some(file) => {
                self.arrays.add(name, number, &shape, bytes);
                ("HDF", format!("{}:/{name}", escape(file)))
            }
            None => ("XML", text(number, width.unwrap_or(1), &bytes)),
        };
        let kind = match (&number.name()[..1], number.size()) {
            ("f", _) => "Float",
            ("i", _) => "Int",
            _ => "UInt",
        };
        let lengths = shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" ");
        let size = number.size();
        format!(
            r#"<DataItem DataType="{kind}" Precision="{size}" Dimensions="{lengths}" Format="{format}">{body}</DataItem>"#
        )
    }

    fn positions(&mut self, name: &str, width: Option<usize>, values: &[usize]) -> String {
        self.item(
            name,
            Number::I64,
            width,
            values.iter().flat_map(|&i| (i as i64).to_le_bytes()).collect(),
        )
    }
}

fn text(number: Number, width: usize, bytes: &[u8]) -> String {
    let mut out = String::from("\n");
    let mut add = |i: usize, word: &str| {
        out.extend([word, if (i + 1).is_multiple_of(width) { "\n" } else { " " }])
    };
    match number {
        Number::F32 | Number::F64 => {
            (0..).zip(number.reals(bytes)).for_each(|(i, x)| add(i, zmij::Buffer::new().format(x)))
        }
        Number::U64 => (0..)
            .zip(bytes.as_chunks().0)
            .for_each(|(i, x)| add(i, itoa::Buffer::new().format(u64::from_le_bytes(*x)))),
        _ => (0..)
            .zip(number.integers(bytes))
            .for_each(|(i, x)| add(i, itoa::Buffer::new().format(x))),
    }
    out
}

/// The elements of a `<Grid>` that describe the mesh.
pub(super) fn mesh(contents: &Contents, store: &mut Store) -> String {
    let (top, space) = (contents.dimension(), space_dimension(contents));
    let coordinates =
        contents.points.iter().flat_map(|point| &point[..space]).flat_map(|x| x.to_le_bytes());
    let points = store.item("geometry", Number::F64, Some(space), coordinates.collect());
    let geometry = format!("<Geometry GeometryType=\"{}\">{points}</Geometry>\n", &"XYZ"[..space]);
    let all: Vec<_> = (0..contents.elements[top].len()).collect();
    let cells = topology(contents, top, &all, "topology", store);
    let mut nested = String::new();
    for dimension in (0..=top).rev() {
        let (mut rows, count) = (Vec::new(), contents.elements[dimension].len());
        for (group, members) in members(contents, dimension) {
            rows.extend(members.into_iter().map(|element| (element, group.tag)));
        }
        rows.sort_unstable();
        let (elements, tags): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
        let kind = ["vertex", "edge", "facet", "cell"]
            [if dimension > 0 || top == 1 { dimension + 3 - top } else { 0 }];
        if !elements.is_empty() {
            let own = match dimension == top && elements == all {
                true => cells.clone(),
                false => topology(
                    contents,
                    dimension,
                    &elements,
                    &format!("{kind}_tags_topology"),
                    store,
                ),
            };
            let bytes = tags.into_iter().flat_map(i32::to_le_bytes).collect();
            let values = store.item(&format!("{kind}_tags"), Number::I32, Some(1), bytes);
            nested += &format!(
                "<Grid Name=\"{kind}_tags\" GridType=\"Uniform\">\n{own}<Attribute Name=\"{kind}_tags\" \
                 AttributeType=\"Scalar\" Center=\"Cell\">{values}</Attribute>\n</Grid>\n"
            );
        }
        if dimension < top {
            let owners = owners(contents, dimension);
            let is_left = |i: &usize| owners[*i].is_none() && elements.binary_search(i).is_err();
            let loose: Vec<_> = (0..count).filter(is_left).collect();
            if !loose.is_empty() {
                let own = topology(contents, dimension, &loose, &format!("loose_{kind}"), store);
                nested +=
                    &format!("<Grid Name=\"loose_{kind}\" GridType=\"Uniform\">\n{own}</Grid>\n");
            }
        }
    }
    nested += &sets(contents, store);
    if !nested.is_empty() {
        nested = format!(
            "<Information Name=\"groups\" Value=\"\"><![CDATA[{}]]>\n{nested}</Information>\n",
            names(contents)
        );
    }
    cells + &geometry + &nested
}

fn space_dimension(contents: &Contents) -> usize {
    if contents.dimension() < 3 && contents.points.iter().all(|point| point[2] == 0.0) {
        2
    } else {
        3
    }
}

fn names(contents: &Contents) -> String {
    let named = contents.groups.iter().filter(|group| !group.name.is_empty());
    let entries = named.map(|g| {
        format!(r#"<map key="{}" dim="{}">{}</map>"#, escape(&g.name), g.dimension, g.tag)
    });
    format!("<main>{}</main>", entries.collect::<String>())
}

fn sets(contents: &Contents, store: &mut Store) -> String {
    let sets =
        contents.columns.iter().filter(|column| column.role == Role::Set && column.dimension == 0);
    let sets = sets
        .filter_map(|set| Some((&set.name, set.holders.as_ref().filter(|own| !own.is_empty())?)));
    let set = |(i, (name, members)): (usize, (&String, &Vec<_>))| {
        let item = store.positions(&format!("set_{i}"), None, members);
        format!("<Set Name=\"{}\" SetType=\"Node\">{item}</Set>\n", escape(name))
    };
    sets.enumerate().map(set).collect()
}

/// Of some elements, which ascend and may repeat.
fn topology(
    contents: &Contents,
    dimension: usize,
    elements: &[usize],
    name: &str,
    store: &mut Store,
) -> String {
    let (mut rest, mut element, mut kinds, mut nodes) = (elements, 0, Vec::new(), Vec::new());
    let mut codes = [0; 256];
    self::kinds().for_each(|kind| codes[usize::from(kind.vtk_type)] = kind.code as u8);
    cells::each(contents, dimension, |vtk_type, own| {
        while rest.first() == Some(&element) {
            nodes.extend_from_slice(own);
            kinds.push((codes[usize::from(vtk_type)], own.len() as u8));
            rest = &rest[1..];
        }
        element += 1;
    });
    let (count, first) = (elements.len(), kinds.first().copied().unwrap_or((1, 1)));
    if kinds.iter().all(|&kind| kind == first) {
        let (kind, width) = (
            self::kinds().find(|kind| kind.code == first.0.into()).map_or("", |kind| kind.name),
            first.1,
        );
        let item = store.positions(name, Some(width.into()), &nodes);
        return format!(
            "<Topology TopologyType=\"{kind}\" NumberOfElements=\"{count}\" NodesPerElement=\"{width}\">{item}</Topology>\n"
        );
    }
    let (mut mixed, mut nodes) = (Vec::new(), nodes.into_iter());
    for (code, width) in
        kinds.into_iter().map(|(code, width)| (usize::from(code), usize::from(width)))
    {
        mixed.push(code);
        mixed.extend((code <= LAST_COUNTED).then_some(width));
        mixed.extend(nodes.by_ref().take(width));
    }
    let item = store.positions(name, None, &mixed);
    format!("<Topology TopologyType=\"Mixed\" NumberOfElements=\"{count}\">{item}</Topology>\n")
}

/// An `<Attribute>` for each field.
pub(super) fn fields(contents: &Contents, store: &mut Store) -> String {
    let is_plane = space_dimension(contents) == 2;
    let field = |(i, column): (usize, &Column)| {
        let (mut width, mut bytes, mut extra) = (column.width, column.bytes.clone(), String::new());
        // ParaView draws only vectors of three components.
        if width == 2 && is_plane && column.number.is_real() {
            let zero = vec![0; column.number.size()];
            bytes = column.rows().flat_map(|(_, row)| [row, &zero]).flatten().copied().collect();
            (width, extra) = (3, format!(" {COMPONENTS}=\"2\""));
        }
        let kind = match width {
            1 => "Scalar",
            3 => "Vector",
            9 => "Tensor",
            _ => "Matrix",
        };
        let (name, centre) =
            (escape(&column.name), if column.dimension == 0 { "Node" } else { "Cell" });
        let item = store.item(
            &format!("field_{i}"),
            column.number,
            Some(width).filter(|&width| width > 1),
            bytes,
        );
        format!(
            "<Attribute Name=\"{name}\" AttributeType=\"{kind}\" Center=\"{centre}\"{extra}>{item}</Attribute>\n"
        )
    };
    contents
        .columns
        .iter()
        .filter(|column| column.role == Role::Field)
        .enumerate()
        .map(field)
        .collect()
}
