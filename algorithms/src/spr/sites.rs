//! Where polynomials are fitted. A *site* is a vertex as seen from one material.

use alloc::{vec, vec::Vec};

use meshloom_core::Map;

use super::piece::{Piece, Standing};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Site {
    pub vertex: u32,
    pub material: u32,
}

/// The first site of each vertex has its number, and any others follow all those.
pub(super) struct Sites {
    /// None where this part fits nothing.
    pub all: Vec<Option<Site>>,
    others: Map<Site, usize>,
}

impl Sites {
    /// By material, a part has the sites of its own cells. Otherwise it has its vertices: all that
    /// reside there if it has `ghosts`, and else those that it owns.
    pub fn of(piece: &Piece, ghosts: bool) -> Self {
        let mut sites = Self { all: vec![None; piece.vertices.len()], others: Map::default() };
        if !piece.space.by_material {
            for ((site, &standing), vertex) in sites.all.iter_mut().zip(&piece.vertices).zip(0..) {
                let wanted = standing != Standing::Absent && (ghosts || standing != Standing::Copy);
                *site = wanted.then_some(Site { vertex, material: 0 });
            }
            return sites;
        }
        for cell in 0..piece.own_cells {
            for &vertex in piece.cells.corners.row(cell) {
                let site = Site { vertex, material: piece.material(cell) };
                if *sites.all[vertex as usize].get_or_insert(site) != site {
                    sites.others.entry(site).or_insert_with(|| {
                        sites.all.push(Some(site));
                        sites.all.len() - 1
                    });
                }
            }
        }
        sites
    }

    #[inline]
    pub fn number(&self, vertex: u32, material: u32) -> usize {
        self.others.get(&Site { vertex, material }).copied().unwrap_or(vertex as usize)
    }
}
