//! Makes a [`Plan`]: by projection over a supermesh, or by interpolation at the target's nodes.

use alloc::vec::Vec;

use meshloom_core::{Result, attached::ColumnId, ensure};
use meshloom_parallel::{Network, map_parts};

use super::{
    assemble::Cover,
    host::Host,
    layer::Layer,
    options::{Options, Outside, Policy},
    plan::Plan,
    probes::Sources,
    seams::Seams,
    setup::{Setup, claims, is_in, probe},
    side::Side,
    solve::Solver,
    zones::APART,
};
use crate::locate::{Geometry, Search};
use crate::supermesh::{
    Totals,
    pairs::{Pairs, Tally},
};

/// Two meshes with a field each. Each pair holds the source's, then the target's, and all methods
/// are collective.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub meshes: [&'a dyn Host; 2],
    pub fields: [ColumnId; 2],
    pub options: &'a Options,
}

impl Request<'_> {
    fn networks(&self) -> [Network<'_>; 2] {
        self.meshes.map(Host::network)
    }

    fn sides(&self) -> Result<[Side; 2]> {
        let Self { meshes, fields, .. } = *self;
        Ok([Side::new(meshes[0], fields[0], "source")?, Side::new(meshes[1], fields[1], "target")?])
    }

    fn policy(&self, wants_nearest: bool) -> Result<Policy> {
        self.options.settle(self.networks()[1], self.meshes.map(Host::dimension), wants_nearest)
    }

    pub fn project(&self, pairs: &Pairs) -> Result<Plan> {
        let (sides, networks) = (self.sides()?, self.networks());
        let is_label = sides.iter().any(|side| side.space.is_label);
        if is_label && sides.iter().any(|side| side.space.basis.degree() > 0) {
            return self.interpolate();
        }
        let mut policy = self.policy(is_label)?;
        if pairs.dimensions[0] < pairs.dimensions[1] {
            let is_zero = self.options.outside.is_none_or(|outside| outside == Outside::Zero);
            ensure!(
                is_zero,
                Argument,
                "a source of fewer dimensions than the target is zero outside its cells"
            );
            policy = Policy { outside: Outside::Zero, spreads: true, ..policy };
        }
        let cells = [pairs.source_cells(), pairs.target_cells()];
        let setup = Setup::new(
            (self.meshes, self.fields, self.options),
            &sides,
            [&cells[0], &cells[1]],
            &pairs.chart,
        )?;
        let (domains, seams) = (setup.domains(), Seams::new(self.meshes[1], &setup.halo));
        let (of_cells, integrals) = setup.integrals(&domains)?;
        let (route, mut assemblies) =
            setup.assemble(networks, pairs, &domains[1], &of_cells, &policy)?;
        let tallies =
            assemblies.iter_mut().flat_map(|assembly| core::mem::take(&mut assembly.tallies));
        let totals = Tally::total(&networks[1], tallies)?;
        pairs.check_shared(networks, totals.measure)?;
        let uncovered =
            networks[1].sum(&assemblies.iter().map(|a| a.uncovered).collect::<Vec<_>>())?;

        let is_open = |part: usize, cell: usize| assemblies[part].covers[cell] != Cover::Whole;
        let mut is_any = (0..assemblies.len()).flat_map(|part| {
            let zones = domains[1][part].zones.iter().enumerate();
            zones.map(move |(cell, &zone)| zone != APART && is_open(part, cell))
        });
        let needs_probes =
            networks[1].any(policy.outside == Outside::Nearest && is_any.any(|is| is))?;
        let mut located = needs_probes.then(|| self.locate()).transpose()?;
        located.iter_mut().for_each(|(search, _)| setup.zone(search));
        let mut layers = Vec::new();
        for &zone in &setup.layers {
            let systems = map_parts(assemblies.iter().zip(&domains[1]), |(assembly, to)| {
                assembly.system(to.nodes, &|cell| is_in(zone, to.zones[cell]))
            });
            let solver = Some(Solver::new(&seams, systems, sides[1].space.basis.degree())?);
            let probes = located.as_ref().map(|(search, geometry)| {
                let from = Sources { search, domains: &domains[0], is_label, extends: true };
                probe(networks, &from, (&domains[1], geometry), zone, &is_open)
            });
            layers.push(Layer {
                solver,
                probes: probes.transpose()?,
                claims: claims(&seams, &domains[1], &of_cells, zone)?,
            });
        }
        let (route, zones, halo) = (Some(route), setup.zones.count, setup.halo.clone());
        Ok(Plan { sides, halo, policy, route, layers, integrals, zones, totals, uncovered })
    }

    pub fn interpolate(&self) -> Result<Plan> {
        let (sides, networks, policy) = (self.sides()?, self.networks(), self.policy(true)?);
        let (mut search, mut geometry) = self.locate()?;
        let chart = search.chart;
        geometry.iter_mut().for_each(|part| part.cells.is_in_space = part.cells.dimension < 3);
        let sources: Vec<_> =
            search.indexes.iter().map(|index| index.geometry.cells.clone()).collect();
        let cells =
            [sources.iter().collect::<Vec<_>>(), geometry.iter().map(|part| &part.cells).collect()];
        let setup = Setup::new(
            (self.meshes, self.fields, self.options),
            &sides,
            [&cells[0], &cells[1]],
            &chart,
        )?;
        let (domains, seams) = (setup.domains(), Seams::new(self.meshes[1], &setup.halo));
        let (of_cells, integrals) = setup.integrals(&domains)?;
        setup.zone(&mut search);
        let is_label = sides.iter().any(|side| side.space.is_label);
        let from = Sources {
            search: &search,
            domains: &domains[0],
            is_label,
            extends: policy.outside == Outside::Nearest,
        };
        let mut layers = Vec::new();
        for &zone in &setup.layers {
            let probes = probe(networks, &from, (&domains[1], &geometry), zone, &|_, _| true)?;
            let is_around = self.meshes[0].dimension() < self.meshes[1].dimension();
            if let Some(far) = probes.farthest.filter(|_| !probes.is_any_inside && !is_around) {
                ensure!(
                    self.options.outside.is_some(),
                    Argument,
                    "the meshes are not near each other: every node of the target lies outside the source, at a distance of up to {far:.3e}; say what they get outside if that is meant"
                );
            }
            layers.push(Layer {
                solver: None,
                probes: Some(probes),
                claims: claims(&seams, &domains[1], &of_cells, zone)?,
            });
        }
        let (totals, zones, halo) =
            (Totals { overlaps: 0, measure: 0.0 }, setup.zones.count, setup.halo.clone());
        Ok(Plan {
            sides,
            halo,
            policy,
            route: None,
            layers,
            integrals,
            zones,
            totals,
            uncovered: 0.0,
        })
    }

    /// The search in the source, and the maps of the target.
    fn locate(&self) -> Result<(Search, Vec<Geometry>)> {
        let [sources, targets] = self.networks();
        let search = Search::new(sources, self.meshes[0].geometry())?;
        Ok((search, targets.agree(self.meshes[1].geometry().into_iter().collect())?))
    }
}
