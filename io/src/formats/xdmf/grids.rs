//! The grids of a file that make one of its time steps.

use meshloom_core::{Result, ensure, error};

use super::document::{Document, Element, MOST_LINKS, choice};
use crate::{contents::Contents, read::options::Step};

/// A `<Grid>` that holds elements, and the collections that it is in.
#[derive(Clone, Copy)]
pub(super) struct Grid<'a> {
    pub element: Element<'a>,
    pub time: Option<f64>,
    pub is_piece: bool,
    /// The position of its series among those of the file.
    series: usize,
}

/// The grids at one time, and those that have none. It puts the times into `out`.
pub(super) fn of_step<'a>(
    document: &mut Document<'a>,
    step: Step,
    out: &mut Contents,
) -> Result<Vec<Grid<'a>>> {
    let (mut walk, root) = (Walk { grids: Vec::new(), series: Vec::new() }, document.root);
    ensure!(root.name == "Xdmf", Format, "this is not an XDMF file: it holds <{}>", root.name);
    for domain in document.children(root, "Domain")? {
        for element in document.children(domain, "Grid")? {
            walk.visit(document, Grid { element, time: None, is_piece: false, series: 0 }, 0)?;
        }
    }
    let Walk { mut grids, series } = walk;
    out.times = grids.iter().filter_map(|grid| grid.time).collect();
    out.times.sort_by(f64::total_cmp);
    out.times.dedup();
    let time = out.times.get(step.among(out.times.len())?).copied();
    grids.retain(|grid| grid.time.is_none() || grid.time == time);
    let mut present = vec![false; series.len()];
    grids.iter().filter(|grid| grid.time.is_some()).for_each(|grid| present[grid.series] = true);
    for (name, _) in series.iter().zip(present).filter(|series| !series.1) {
        out.notice(format!("the series {name:?} has no step at this time"));
    }
    Ok(grids)
}

struct Walk<'a> {
    grids: Vec<Grid<'a>>,
    series: Vec<&'a str>,
}

impl<'a> Walk<'a> {
    fn visit(&mut self, document: &mut Document<'a>, grid: Grid<'a>, depth: usize) -> Result<()> {
        let element = grid.element;
        ensure!(depth < MOST_LINKS, Format, "the includes or references of grids are circular");
        document.allowance.spend(size_of::<Grid>())?;
        let kind = choice(element, &["GridType"], "uniform");
        if kind == "uniform" {
            self.grids.push(grid);
            return Ok(());
        }
        if kind != "collection" && kind != "tree" {
            return Err(document
                .place(error!(Unsupported, "grids of type {kind:?} are not supported"), element));
        }
        let members = document.children(element, "Grid")?;
        if choice(element, &["CollectionType"], "spatial") != "temporal" {
            let piece = |element| Grid { element, is_piece: true, ..grid };
            return members
                .into_iter()
                .try_for_each(|member| self.visit(document, piece(member), depth + 1));
        }
        let (listed, series) = (listed_times(document, element, members.len())?, self.series.len());
        self.series.push(element.attribute("Name").unwrap_or_default());
        for (index, element) in members.into_iter().enumerate() {
            let own = element.children("Time").find_map(|time| time.attribute("Value"));
            let own = own.map(|value| value.trim().parse().unwrap_or(f64::NAN));
            let time = own.or(listed.get(index).copied()).unwrap_or(index as f64);
            if !time.is_finite() {
                return Err(
                    document.place(error!(Format, "the time is not a finite number"), element)
                );
            }
            self.visit(document, Grid { element, time: Some(time), series, ..grid }, depth + 1)?;
        }
        Ok(())
    }
}

/// The times that a series gives for all its `count` grids at once.
fn listed_times<'a>(
    document: &mut Document<'a>,
    series: Element<'a>,
    count: usize,
) -> Result<Vec<f64>> {
    let Some(&time) = document.children(series, "Time")?.first() else { return Ok(Vec::new()) };
    let times = match &*choice(time, &["TimeType", "Type"], "single") {
        "list" => document.array_in(time)?.reals(),
        "hyperslab" => match document.array_in(time)?.reals()[..] {
            [start, stride, _] => (0..count).map(|i| start + stride * i as f64).collect(),
            _ => Vec::new(),
        },
        _ => return Ok(Vec::new()),
    };
    match times.len() >= count {
        true => Ok(times),
        false => Err(document
            .place(error!(Format, "{} times are too few for {count} grids", times.len()), time)),
    }
}
