//! Partitioning and ParMA on the bracket, all on one thread.

use std::path::Path;

use meshloom::Result;
use meshloom::balance::{Feature, Report};
use meshloom::partition::{Metis, Options, Partitioner};
use meshloom::prelude::*;

use crate::timing::{median, report, timed};

type Parts = Distributed<Full<Simplex<U3>>, Serial>;

/// The features in the order in which the paper's Table 4 adds them.
const PAPER: [Feature; 4] =
    [Feature::CoreDistance, Feature::Junctions, Feature::GrowingCavities, Feature::Cancellation];
const OURS: [Feature; 4] = [Feature::Deepening, Feature::Relay, Feature::Sweeps, Feature::Descent];

fn bracket(folder: &Path) -> Result<Parts> {
    meshloom::io::read_distributed(Serial, folder.join("bracket_1m.msh"))
}

fn partitioned(mesh: &Parts, method: &dyn Partitioner, parts: usize) -> Result<Parts> {
    let mut mesh = mesh.clone();
    mesh.partition(method, parts).map(|()| mesh)
}

fn describe(name: &str, mesh: &Parts) -> Result<()> {
    let quality = mesh.quality()?;
    report(format_args!("{name}_vertex_imbalance"), quality.imbalance[0]);
    report(format_args!("{name}_cell_imbalance"), quality.imbalance[3]);
    report(format_args!("{name}_mean_vertices"), quality.mean_entities[0]);
    report(format_args!("{name}_mean_neighbors"), quality.mean_neighbors);
    report(format_args!("{name}_disconnected"), quality.disconnected_components);
    Ok(())
}

fn balanced(name: &str, mesh: &Parts, priorities: &Priorities) -> Result<Parts> {
    changed(name, mesh, &|mesh| mesh.balance(priorities.clone()))
}

/// Reports the median time of `work` on a copy of `mesh`, and what comes of it.
fn changed(name: &str, mesh: &Parts, work: &dyn Fn(&mut Parts) -> Result<Report>) -> Result<Parts> {
    let mut last = None;
    let seconds = median(|| {
        let mut mesh = mesh.clone();
        let (outcome, seconds) = timed(|| work(&mut mesh))?;
        last = Some((mesh, outcome));
        Ok(seconds)
    })?;
    let (mesh, outcome) = last.expect("there was a run");
    report(name, seconds);
    report(format_args!("{name}_iterations"), outcome.history.len());
    for kind in &outcome.outcomes {
        report(format_args!("{name}_weighted_{}_before", kind.kind), kind.before);
        report(format_args!("{name}_weighted_{}", kind.kind), kind.after);
    }
    describe(name, &mesh).map(|()| mesh)
}

fn time_plan(mesh: &Parts, method: &dyn Partitioner, parts: usize, how: Options) -> Result<f64> {
    median(|| Ok(timed(|| mesh.plan_partition(method, parts, how))?.1))
}

/// `vertex>cell` on PUMI's torus if `MESHLOOM_CORPUS` names its folder, and after each
/// method, by balancing and by improving.
pub fn targets(folder: &Path) -> Result<()> {
    let (whole, priorities) = (bracket(folder)?, "vertex>cell".parse::<Priorities>()?);
    let mut cases = Vec::new();
    if let Some(corpus) = std::env::var_os("MESHLOOM_CORPUS") {
        let torus = Path::new(&corpus).join("torus/torus.smb");
        cases.push(("torus", meshloom::io::read_distributed(Serial, torus)?));
    }
    cases.push(("rib_128", partitioned(&whole, &Rib, 128)?));
    cases.push(("metis_2048", partitioned(&whole, &Metis::default(), 2048)?));
    for (name, mesh) in cases {
        describe(&format!("{name}_before"), &mesh)?;
        balanced(&format!("{name}_balance"), &mesh, &priorities)?;
        match name {
            "torus" => changed("torus_improve", &mesh, &|mesh| mesh.improve(priorities.clone()))?,
            "metis_2048" => {
                balanced("metis_2048_tight", &mesh, &priorities.clone().tolerance(1.02))?
            }
            _ => continue,
        };
    }
    let methods: [(_, &dyn Partitioner); 4] =
        [("metis", &Metis::default()), ("rib", &Rib), ("rcb", &Rcb), ("hilbert", &Hilbert)];
    for (name, method) in methods {
        let seconds = time_plan(&whole, method, 2048, Options::default())?;
        report(format_args!("{name}_2048_partition"), seconds);
        let seconds = time_plan(&whole, method, 256, Options::default())?;
        report(format_args!("{name}_256_partition"), seconds);
        let mesh = partitioned(&whole, method, 256)?;
        describe(&format!("{name}_256"), &mesh)?;
        balanced(&format!("{name}_256_balance"), &mesh, &priorities)?;
        changed(&format!("{name}_256_improve"), &mesh, &|mesh| mesh.improve(priorities.clone()))?;
    }
    Ok(())
}

/// The paper's Tables 1, 4 and 5 and the thesis's section 6.4, on 1,024 parts.
pub fn experiments(folder: &Path) -> Result<()> {
    let (whole, metis) = (bracket(folder)?, Metis::default());
    let coarse = partitioned(&whole, &metis, 64)?;
    let mut local = coarse.clone();
    local.partition_with(metis, 1024, Options::default().local())?;
    compare_strategies(&coarse, &local)?;
    compare_rates(&local)?;
    compare_features(&local)?;
    omit_one_feature(&partitioned(&whole, &Hilbert, 1024)?)?;
    double_edges("table5_metis", local)?;
    double_edges("table5_rib", partitioned(&whole, &Rib, 1024)?)
}

fn compare_strategies(coarse: &Parts, local: &Parts) -> Result<()> {
    let metis = Metis::default();
    report("global", time_plan(coarse, &metis, 1024, Options::default())?);
    describe("global", &partitioned(coarse, &metis, 1024)?)?;
    report("local", time_plan(coarse, &metis, 1024, Options::default().local())?);
    describe("local", local)?;
    balanced("local_parma", local, &"vertex>cell".parse()?).map(drop)
}

/// The method as the paper has it.
fn as_published(list: &str) -> Result<Priorities> {
    Ok(OURS.into_iter().fold(list.parse()?, Priorities::without))
}

fn compare_rates(mesh: &Parts) -> Result<()> {
    for tenths in [2, 4, 6, 8, 10] {
        let priorities = as_published("vertex")?.rate(f64::from(tenths) / 10.0);
        balanced(&format!("table1_alpha_{tenths}"), mesh, &priorities)?;
    }
    Ok(())
}

/// Junctions and cancellation matter where parts are ragged and the tolerance is tight.
fn omit_one_feature(mesh: &Parts) -> Result<()> {
    let all = as_published("vertex>cell")?.tolerance(1.03);
    balanced("ragged", mesh, &all)?;
    balanced("ragged_no_junctions", mesh, &all.clone().without(Feature::Junctions))?;
    balanced("ragged_no_cancellation", mesh, &all.without(Feature::Cancellation)).map(drop)
}

fn compare_features(mesh: &Parts) -> Result<()> {
    let all: Priorities = "vertex>cell".parse()?;
    for enabled in 0..=PAPER.len() {
        let off = PAPER[enabled..].iter().chain(&OURS);
        let priorities = off.fold(all.clone(), |priorities, &off| priorities.without(off));
        balanced(&format!("table4_{}", enabled + 1), mesh, &priorities)?;
    }
    balanced("table4_all", mesh, &all).map(drop)
}

fn double_edges(name: &str, mut mesh: Parts) -> Result<()> {
    let weights = mesh.add_dense_tag("work", 1, 1.0)?;
    for part in mesh.parts_mut().take(1) {
        part.values_mut(weights, 1)?.fill(2.0);
    }
    let priorities = "vertex=edge>cell".parse::<Priorities>()?.weights(Kind::Edge, weights);
    balanced(name, &mesh, &priorities).map(drop)
}
