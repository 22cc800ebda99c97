//! Files as other programs write them, of kinds that meshloom does not.

use std::{collections::BTreeMap, fmt::Write, fs, path::Path};

use meshloom::prelude::*;

use crate::fixtures::Parts;

/// Turns words into binary numbers.
struct Packer<'a>(std::str::SplitWhitespace<'a>, Vec<u8>);

impl Packer<'_> {
    /// Each letter is an `i`nteger, a `s`ize, a `r`eal or a `l`ist of integers. Gives the last number.
    fn take(&mut self, pattern: &str, times: usize) -> usize {
        let mut last = 0.0;
        for letter in pattern.repeat(times).chars() {
            last = self.0.next().unwrap().parse().unwrap();
            match letter {
                'i' => self.1.extend((last as i32).to_le_bytes()),
                'r' => self.1.extend(f64::to_le_bytes(last)),
                _ => self.1.extend((last as u64).to_le_bytes()),
            }
            self.take_list(if letter == 'l' { last as usize } else { 0 });
        }
        last as usize
    }

    fn take_list(&mut self, length: usize) {
        (0..length).for_each(|_| _ = self.take("i", 1));
    }

    fn entities(&mut self, head: &str) {
        for (dimension, count) in [0; 4].map(|_| self.take("s", 1)).into_iter().enumerate() {
            self.take(&[head, if dimension == 0 { "rrrl" } else { "rrrrrrll" }].concat(), count);
        }
    }

    fn blocks(&mut self, are_nodes: bool) {
        let blocks = self.take("s", 1);
        self.take("sss", 1);
        for _ in 0..blocks {
            let [dimension, _, kind, count] = ["i", "i", "i", "s"].map(|own| self.take(own, 1));
            if are_nodes {
                self.take("s", count);
                self.take("r", count * (3 + kind * dimension));
            } else {
                self.take("s", count * (1 + [1, 2, 3, 4, 4, 8, 6, 5, 3, 6, 9, 10][kind % 15]));
            }
        }
    }
}

/// Gmsh's binary form of a text of version 4.1.
pub fn binary_msh(text: &str) -> Vec<u8> {
    let mut out = b"$MeshFormat\n4.1 1 8\n\x01\0\0\0\n$EndMeshFormat\n".to_vec();
    for section in text.split('$').skip(3).step_by(2) {
        let (name, body) = section.split_once('\n').unwrap();
        let mut packer = Packer(body.split_whitespace(), Vec::new());
        match name {
            "Entities" => packer.entities("i"),
            "PartitionedEntities" => {
                let ghosts = packer.take("ss", 1);
                packer.take("ii", ghosts);
                packer.entities("iiil");
            }
            "Nodes" | "Elements" => packer.blocks(name == "Nodes"),
            "Periodic" => (0..packer.take("s", 1)).for_each(|_| {
                let values = packer.take("iiis", 1);
                packer.take("r", values);
                let pairs = packer.take("s", 1);
                packer.take("ss", pairs);
            }),
            "NodeData" | "ElementData" => {
                let head: Vec<_> = packer.0.by_ref().take(8).collect();
                packer.1.extend((head.join("\n") + "\n").bytes());
                let row = "i".to_owned() + &"r".repeat(head[6].parse().unwrap());
                packer.take(&row, head[7].parse().unwrap());
            }
            _ => packer.1.extend(body.trim_end().bytes()),
        }
        let [start, end] = [format!("${name}\n"), format!("\n$End{name}\n")];
        out.extend([start.as_bytes(), &packer.1, end.as_bytes()].concat());
    }
    out
}

/// Writes tetrahedra as `a.pvtu`, with data `u` on points that differs between their copies, and `u`
/// on cells.
pub fn write_pvtu<T: Topology>(mesh: &Parts<T>, folder: &Path, with_ids: bool) {
    fn array<V: ToString>(name: &str, kind: &str, values: impl Iterator<Item = V>) -> String {
        let values: Vec<_> = values.map(|value| value.to_string()).collect();
        let width = if name == "Points" { 3 } else { 1 };
        let head = format!("Name='{name}' type='{kind}' NumberOfComponents='{width}'");
        format!("<DataArray {head} format='ascii'>{}</DataArray>", values.join(" "))
    }
    let mut index = String::from("<VTKFile type='PUnstructuredGrid'><PUnstructuredGrid>");
    for part in mesh.parts() {
        let (points, cells, id) = (part.count(0), part.count(3), part.id());
        let ids = |name, ids: Vec<u64>| match with_ids {
            true => array(name, "Int64", ids.into_iter().map(|id| 1000 + 3 * id)),
            false => String::new(),
        };
        let corners = part.cells().flat_map(|cell| part.cell_vertices(cell)).map(Vertex::index);
        let text = [
            "<VTKFile type='UnstructuredGrid'><UnstructuredGrid>".into(),
            format!("<Piece NumberOfPoints='{points}' NumberOfCells='{cells}'><Points>"),
            array("Points", "Float64", part.vertices().flat_map(|vertex| part.position(vertex))),
            "</Points><Cells>".into(),
            array("connectivity", "Int64", corners),
            array("offsets", "Int64", (1..=cells).map(|cell| 4 * cell)),
            array("types", "UInt8", (0..cells).map(|_| 10)),
            "</Cells><PointData>".into(),
            array("u", "Float32", (0..points).map(|point| point + id)),
            ids("GlobalNodeIds", part.vertices().map(|vertex| part.vertex_id(vertex)).collect()),
            "</PointData><CellData>".into(),
            array("u", "Int32", 0..cells),
            ids("GlobalCellIds", part.cells().map(|cell| part.cell_id(cell)).collect()),
            "</CellData></Piece></UnstructuredGrid></VTKFile>".into(),
        ];
        fs::write(folder.join(format!("a_{id}.vtu")), text.concat()).unwrap();
        write!(index, "<Piece Source='a_{id}.vtu'/>").unwrap();
    }
    fs::write(folder.join("a.pvtu"), index + "<Piece/></PUnstructuredGrid></VTKFile>").unwrap();
}

/// Writes tetrahedra as `a0.smb`, `a1.smb` and so on, with a field on vertices and a tag on one cell
/// of each part.
pub fn write_smb<T: Topology>(mesh: &Parts<T>, folder: &Path) {
    const SIDES: [&[&[usize]]; 3] = [
        &[&[0], &[1]],
        &[&[0, 1], &[1, 2], &[2, 0]],
        &[&[0, 1, 2], &[0, 1, 3], &[1, 2, 3], &[0, 2, 3]],
    ];
    let words = |values: &[usize]| values.iter().flat_map(|&i| (i as u32).to_be_bytes()).collect();
    for part in mesh.parts() {
        let all = [0, 1, 2, 3].map(|dimension| part.entities(dimension).collect::<Vec<_>>());
        let places: BTreeMap<_, _> = all.iter().flat_map(|own| own.iter().zip(0..)).collect();
        let [points, edges, faces, cells] = all.each_ref().map(Vec::len);
        let mut out: Vec<Vec<u8>> =
            vec![words(&[0, 5, 3, mesh.part_count(), points, edges, faces, 0, 0, 0, 0, cells])];
        for (entities, sides) in all[1..].iter().zip(SIDES) {
            for corners in entities.iter().map(|&entity| part.corners(entity)) {
                let of = |side: &[usize]| side.iter().map(|&i| corners[i]).collect::<Vec<_>>();
                let place = |side: &&[usize]| places[&part.find(&of(side)).unwrap()];
                out.push(words(&sides.iter().map(place).collect::<Vec<_>>()));
            }
        }
        let positions = part.vertices().flat_map(|vertex| part.position(vertex));
        out.push(positions.chain(vec![0.0; 2 * points]).flat_map(f64::to_be_bytes).collect());
        let (mut by_id, peers): (Vec<_>, _) = (part.vertices().collect(), part.neighbor_parts());
        by_id.sort_by_key(|&vertex| part.vertex_id(vertex));
        let lists = peers.iter().map(|peer| {
            let shared = by_id.iter().filter(|&&vertex| part.residence(vertex).contains(peer));
            shared.map(|vertex| vertex.index()).collect()
        });
        let lists: Vec<Vec<_>> = lists.collect();
        let lengths: Vec<_> = lists.iter().map(Vec::len).collect();
        out.push(words(&[&[peers.len()], peers, &lengths, &lists.concat()].concat()));
        for on in all.iter().flatten().map(|&entity| part.classification(entity)) {
            out.push(words(&[on.tag as usize, on.dimension]));
        }
        out.extend([words(&[2, 1, 1]), b"u_ver\0".into(), words(&[0, 1]), b"mark\0".into()]);
        out.extend([words(&[points, 0]), words(&(0..points).collect::<Vec<_>>())]);
        out.push(
            part.vertices().flat_map(|vertex| part.position(vertex)[0].to_be_bytes()).collect(),
        );
        out.extend([words(&[0; 2 * 6]), words(&[0, 1, cells / 2, part.id()]), words(&[0; 8])]);
        fs::write(folder.join(format!("a{}.smb", part.id())), out.concat()).unwrap();
    }
}
