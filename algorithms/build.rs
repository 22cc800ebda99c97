//! Writes the tables that `src/supermesh/clip.rs` follows: every polytope that a simplex can
//! become under the planes of another, and what each further cut does to it. It also finds
//! Zoltan, if that is wanted.

#[path = "build/zoltan.rs"]
mod zoltan;

use std::{env, fmt::Write, fs, path::Path};

/// A vertex of a simple polytope: the facets that meet there, and whether they turn positively
/// in that order.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Vertex {
    facets: Vec<u8>,
    positive: bool,
}

type Polytope = Vec<Vertex>;

/// The places of a new vertex in a cut's `from` start here, after those of the old ones.
const FIRST_NEW: usize = 128;

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var_os("CARGO_FEATURE_ZOLTAN").is_some() {
        zoltan::link();
    }
    let mut polytopes: Vec<Polytope> = (1..=3).map(simplex).collect();
    let (mut cuts, mut cut_of, mut first) = (Vec::new(), Vec::new(), Vec::new());
    while let Some(polytope) = polytopes.get(first.len()).cloned() {
        first.push(cut_of.len());
        if facet_count(&polytope) == 2 * (dimension(&polytope) as u8 + 1) {
            continue;
        }
        for kept in 0..1 << polytope.len() {
            let Some((result, edges, from)) = cut(&polytope, kept) else {
                cut_of.push(u16::MAX);
                continue;
            };
            let next = polytopes.iter().position(|known| *known == result).unwrap_or_else(|| {
                polytopes.push(result);
                polytopes.len() - 1
            });
            cut_of.push(cuts.len() as u16);
            cuts.push((next, edges, from));
        }
    }

    let mut text = format!("static CUT_OF: &[u16] = &{cut_of:?};\nstatic CUTS: &[Cut] = &[\n");
    let state = |p: usize| {
        let all = (1 << polytopes[p].len()) - 1;
        format!("State {{ polytope: {p}, first: {}, all: {all} }}", first[p])
    };
    for (next, mut edges, mut from) in cuts {
        edges.resize(7, edges.first().copied().unwrap_or([0, 1]));
        from.resize(16, 0);
        let _ =
            writeln!(text, "Cut {{ next: {}, edges: {edges:?}, from: {from:?} }},", state(next));
    }
    let _ = writeln!(text, "];\nconst START: [State; 3] = [{}];", [0, 1, 2].map(state).join(", "));
    text += "static SIMPLICES: &[&[[u8; 4]]] = &[\n";
    for polytope in &polytopes {
        let mut simplices = Vec::new();
        triangulate(polytope, &[], &[], &mut simplices);
        let _ = writeln!(text, "&{simplices:?},");
    }
    let folder = env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    fs::write(Path::new(&folder).join("cuts.rs"), text + "];\n")
}

fn dimension(polytope: &Polytope) -> usize {
    polytope[0].facets.len()
}

fn facet_count(polytope: &Polytope) -> u8 {
    polytope.iter().flat_map(|vertex| &vertex.facets).max().map_or(0, |last| last + 1)
}

/// Facet `i` lies opposite vertex `i`.
fn simplex(dimension: u8) -> Polytope {
    let facets = |i| (0..=dimension).filter(|&facet| facet != i).collect();
    (0..=dimension).map(|i| Vertex { facets: facets(i), positive: i % 2 == 0 }).collect()
}

fn is_even(order: &[u8]) -> bool {
    let inversions = |i: usize| order[..i].iter().filter(|&&earlier| earlier > order[i]).count();
    (0..order.len()).map(inversions).sum::<usize>() % 2 == 0
}

/// The other end of the edge that leaves `facet` at `vertex`.
fn across(polytope: &Polytope, vertex: usize, facet: u8) -> usize {
    let along = polytope[vertex].facets.iter().filter(|&&f| f != facet);
    let is_end = |v: &usize| *v != vertex && along.clone().all(|f| polytope[*v].facets.contains(f));
    (0..polytope.len()).find(is_end).expect("an edge has two ends")
}

/// The polytope that is left, the cut edges with the kept end first, and where each vertex comes
/// from. `None` if nothing is left or no plane can divide the vertices in that way.
fn cut(polytope: &Polytope, kept: u32) -> Option<(Polytope, Vec<[usize; 2]>, Vec<usize>)> {
    let keeps = |v: &usize| kept >> v & 1 == 1;
    let (inside, outside): (Vec<_>, Vec<_>) = (0..polytope.len()).partition(keeps);
    if outside.is_empty() {
        return Some((polytope.clone(), Vec::new(), inside));
    }
    if inside.is_empty() || !is_connected(polytope, &inside) || !is_connected(polytope, &outside) {
        return None;
    }
    let mut result: Polytope = inside.iter().map(|&v| polytope[v].clone()).collect();
    let (mut edges, mut from) = (Vec::new(), inside);
    for lost in outside {
        for (place, &facet) in polytope[lost].facets.iter().enumerate() {
            let end = across(polytope, lost, facet);
            if keeps(&end) {
                let mut vertex = polytope[lost].clone();
                vertex.facets[place] = facet_count(polytope);
                result.push(vertex);
                from.push(FIRST_NEW + edges.len());
                edges.push([end, lost]);
            }
        }
    }
    let new = &result[result.len() - edges.len()..];
    let crossings = |facet| new.iter().filter(|vertex| vertex.facets.contains(&facet)).count();
    if (0..facet_count(polytope)).any(|facet| crossings(facet) > 2) {
        return None;
    }
    let (result, order) = canonical(&result);
    Some((result, edges, order.iter().map(|&v| from[v]).collect()))
}

fn is_connected(polytope: &Polytope, vertices: &[usize]) -> bool {
    let (mut reached, mut next) = (vec![vertices[0]], 0);
    while let Some(&vertex) = reached.get(next) {
        for end in polytope[vertex].facets.iter().map(|&facet| across(polytope, vertex, facet)) {
            if vertices.contains(&end) && !reached.contains(&end) {
                reached.push(end);
            }
        }
        next += 1;
    }
    reached.len() == vertices.len()
}

/// The numbering that all polytopes of one structure share, and the old number of each vertex.
fn canonical(polytope: &Polytope) -> (Polytope, Vec<usize>) {
    let mut walks = Vec::new();
    for (start, vertex) in polytope.iter().enumerate() {
        let mut facets = vertex.facets.clone();
        for _ in 0..2 {
            for _ in 0..facets.len() {
                walks.push(renumber(polytope, start, facets.clone()));
                facets.rotate_left(1);
            }
            facets.reverse();
        }
    }
    walks.into_iter().min().expect("a polytope has vertices")
}

/// Numbers vertices and facets as a breadth-first walk from `start` meets them.
fn renumber(polytope: &Polytope, start: usize, mut met: Vec<u8>) -> (Polytope, Vec<usize>) {
    let (mut result, mut order) = (Vec::new(), vec![start]);
    while let Some(&vertex) = order.get(result.len()) {
        let mut facets = Vec::new();
        for facet in &polytope[vertex].facets {
            if !met.contains(facet) {
                met.push(*facet);
            }
            facets.push(met.iter().take_while(|&known| known != facet).count() as u8);
        }
        let positive = polytope[vertex].positive == is_even(&facets);
        facets.sort_unstable();
        for end in facets.iter().map(|&facet| across(polytope, vertex, met[usize::from(facet)])) {
            if !order.contains(&end) {
                order.push(end);
            }
        }
        result.push(Vertex { facets, positive });
    }
    (result, order)
}

/// Joins the first vertex of the face where `facets` meet to the simplices of the face's far sides.
fn triangulate(polytope: &Polytope, facets: &[u8], apexes: &[u8], out: &mut Vec<[u8; 4]>) {
    let on_face = |vertex: &Vertex| facets.iter().all(|facet| vertex.facets.contains(facet));
    let Some(apex) = polytope.iter().position(on_face) else { return };
    let mut corners = [apexes, &[apex as u8]].concat();
    if facets.len() < dimension(polytope) {
        for facet in (0..facet_count(polytope)).filter(|f| !polytope[apex].facets.contains(f)) {
            triangulate(polytope, &[facets, &[facet]].concat(), &corners, out);
        }
        return;
    }
    // The simplex itself, whose last vertex is positive in even dimensions, sets the convention.
    if (polytope[apex].positive == is_even(facets)) != facets.len().is_multiple_of(2) {
        corners.swap(facets.len() - 1, facets.len());
    }
    out.push([0, 1, 2, 3].map(|i| corners.get(i).copied().unwrap_or(corners[0])));
}
