//! The functions, nodes and zones of both meshes, which projection and interpolation both need.

use alloc::{vec, vec::Vec};

use meshloom_core::{Result, attached::ColumnId};
use meshloom_parallel::{Halo, Network, Unknowns, map_parts};

use super::{
    assemble::{Assembly, Supplied},
    domain::Domain,
    host::{Host, Vectors},
    integrals::Integrals,
    nodes::{Nodes, Route},
    options::{Options, Policy},
    polynomials::Functions,
    probes::{Probes, Sources, queries},
    products::Rules,
    seams::Seams,
    side::Side,
    space::Coding,
    zones::{APART, Zones},
};
use crate::locate::{Geometry, Search};
use crate::supermesh::{Chart, SourceData, cells::Cells, pairs::Pairs};

/// Each pair holds the source's, then the target's. Methods that return a `Result` are collective.
pub(super) struct Setup<'a> {
    cells: [&'a [&'a Cells]; 2],
    chart: &'a Chart,
    functions: [Functions; 2],
    nodes: [Vec<Nodes>; 2],
    pub zones: Zones,
    rules: Rules,
    pub halo: Halo<f64>,
    /// The zone of each layer, or `None` for one that has them all.
    pub layers: Vec<Option<u32>>,
}

impl<'a> Setup<'a> {
    pub fn new(
        (meshes, fields, options): ([&dyn Host; 2], [ColumnId; 2], &Options),
        sides: &[Side; 2],
        cells: [&'a [&'a Cells]; 2],
        chart: &'a Chart,
    ) -> Result<Self> {
        let (from, sources) = sides[0].nodes(meshes[0], fields[0], cells[0])?;
        let (to, targets) = sides[1].nodes(meshes[1], fields[1], cells[1])?;
        let mut zones = Zones::new(meshes, cells, options)?;
        let (schema, _) = meshes[0].schema(fields[0])?;
        if options.skips_nan && matches!(&*schema.value.0, "f32" | "f64") {
            let coding = Coding::real(schema.initial.len() / schema.value.1);
            zones.mask(&sources, &sides[0].read(meshes[0], fields[0], coding)?.0);
        }
        let unknowns = Unknowns::of(sides[1].space.layout).without_ghosts();
        let halo =
            meshes[1].halo(if options.is_periodic { unknowns.periodic() } else { unknowns })?;
        let layers = match sides[1].space.basis.is_continuous() && zones.count > 1 {
            true => (0..zones.count as u32).map(Some).collect(),
            false => vec![None],
        };
        let rules = Rules::new(&from, &to)?;
        Ok(Self {
            cells,
            chart,
            functions: [from, to],
            nodes: [sources, targets],
            zones,
            rules,
            halo,
            layers,
        })
    }

    pub fn domains(&self) -> [Vec<Domain<'_>>; 2] {
        [0, 1].map(|side| {
            let (functions, chart, rules) = (&self.functions[side], self.chart, &self.rules);
            let parts = self.cells[side].iter().zip(&self.nodes[side]).zip(&self.zones.cells[side]);
            parts
                .map(|((cells, nodes), zones)| Domain {
                    functions,
                    cells,
                    nodes,
                    zones,
                    chart,
                    rules,
                })
                .collect()
        })
    }

    /// The integrals of the functions of the target's cells, and those by zone of both meshes.
    pub fn integrals(&self, domains: &[Vec<Domain<'_>>; 2]) -> Result<(Vectors, [Integrals; 2])> {
        let constant = Functions::constant()?;
        let of_cells =
            domains.each_ref().map(|parts| map_parts(parts, |part| part.integrals(&constant)));
        let integrals =
            [0, 1].map(|side| Integrals::new(&domains[side], &of_cells[side], self.zones.count));
        let [_, of_target] = of_cells;
        Ok((of_target, integrals))
    }

    pub fn assemble(
        &self,
        networks: [Network<'_>; 2],
        pairs: &Pairs,
        targets: &[Domain<'_>],
        of_cells: &Vectors,
        policy: &Policy,
    ) -> Result<(Route, Vec<Assembly>)> {
        let (route, supplied) = Route::new(networks, pairs, &self.nodes[0])?;
        let describe = &mut |part: usize, cell: usize, out: &mut Vec<u32>| {
            out.push(self.zones.cells[0][part][cell]);
            Ok(())
        };
        let zones = (!self.zones.is_trivial).then(|| SourceData::new(pairs, networks, describe));
        let (zones, functions) = (zones.transpose()?, &self.functions[0]);
        let assemblies = map_parts(targets.iter().enumerate(), |(slot, to)| {
            let from =
                Supplied { pairs, slot, functions, nodes: &supplied[slot], zones: zones.as_ref() };
            Assembly::new(&from, to, &of_cells[slot], policy)
        });
        Ok((route, assemblies))
    }

    /// Makes `search` keep to the zone that it is asked for.
    pub fn zone(&self, search: &mut Search) {
        for (index, zones) in search.indexes.iter_mut().zip(&self.zones.cells[0]) {
            index.zones.clone_from(zones);
        }
    }
}

pub(super) fn is_in(layer: Option<u32>, zone: u32) -> bool {
    layer.map_or(zone != APART, |own| own == zone)
}

/// Probes for the nodes of the layer's cells that are wanted, by part and number.
pub(super) fn probe(
    networks: [Network<'_>; 2],
    from: &Sources<'_>,
    (targets, geometry): (&[Domain<'_>], &[Geometry]),
    layer: Option<u32>,
    is_wanted: &(dyn Fn(usize, usize) -> bool + Sync),
) -> Result<Probes> {
    let asked = map_parts(targets.iter().zip(geometry).enumerate(), |(part, (to, geometry))| {
        queries(to, geometry, &|cell| is_in(layer, to.zones[cell]) && is_wanted(part, cell))
    });
    Probes::new(networks, from, asked, targets.iter().map(|to| to.nodes.count).collect())
}

/// As in `Layer::claims`. Even a flat cell claims its nodes.
pub(super) fn claims(
    seams: &Seams<'_>,
    targets: &[Domain<'_>],
    of_cells: &Vectors,
    layer: Option<u32>,
) -> Result<Vectors> {
    let mut claims = map_parts(targets.iter().zip(of_cells), |(to, of_cells)| {
        let (mut claims, table) = (vec![0.0; to.nodes.count], &to.nodes.table);
        for (cell, integrals) in of_cells.chunks_exact(table.width).enumerate() {
            if is_in(layer, to.zones[cell]) {
                let measure = integrals.iter().sum::<f64>().max(1e-300);
                table.row(cell).iter().for_each(|&node| claims[node as usize] += measure);
            }
        }
        claims
    });
    seams.add(&mut claims).map(|()| claims)
}
