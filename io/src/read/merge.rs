//! Joining the points of a file that coincide.

use meshloom_core::{Result, error};

use super::coincide;
use crate::contents::{
    ABSENT, Contents,
    column::{Column, Number, Role},
    elements::{Elements, repeats},
    higher::{LINEAR, node_count},
    resample::Resampler,
};

/// Tells the user if cells, or small patches of them, have points of their own. A crack has too few
/// such points to count.
pub(super) fn notice_unshared_points(contents: &mut Contents) {
    let (cells, count) = (&contents.elements[contents.dimension()], contents.points.len());
    let uses = cells.corners.len() + cells.higher.points.len();
    if !may_not_share_points(count, uses, contents.dimension(), !cells.higher.is_empty()) {
        return;
    }
    let firsts = coincide::firsts(&contents.points, &coincide::reaches(contents));
    let copies = (0..count).filter(|&i| firsts[i] != i).count();
    if 5 * copies >= count {
        contents.notice(format!(
            "{copies} of the {count} points coincide with others, so the cells around them are not \
             neighbours; --merge-points joins them"
        ));
    }
}

/// Cells that share their points have far fewer of them than `uses`.
pub(super) fn may_not_share_points(
    points: usize,
    uses: usize,
    dimension: usize,
    is_higher_order: bool,
) -> bool {
    let share = if !is_higher_order && dimension > 1 { 0.3 } else { 0.75 };
    points as f64 >= share * uses as f64
}

pub(super) fn merge_points(contents: &mut Contents) -> Result<()> {
    let firsts = coincide::firsts(&contents.points, &coincide::reaches(contents));
    if firsts.iter().enumerate().all(|(i, &first)| first == i) {
        return Ok(());
    }
    let apart = contents.elements[contents.dimension()].clone();
    for elements in &mut contents.elements {
        let nodes = elements.corners.iter_mut().chain(&mut elements.higher.points);
        nodes.for_each(|point| *point = firsts[*point]);
    }
    let collapsed = collapse_elements(contents)?;
    for mut column in std::mem::take(&mut contents.columns) {
        if column.dimension == 0 {
            merge_values(&mut column, contents, (!collapsed).then_some(&apart), &firsts)?;
        }
        contents.columns.push(column);
    }
    for link in &mut contents.links {
        link.pairs.iter_mut().for_each(|pair| *pair = pair.map(|point| firsts[point]));
    }
    for (point, &first) in firsts.iter().enumerate() {
        // The class of lowest dimension says the most.
        let classes = &mut contents.point_classes;
        if classes[point].0 < classes[first].0 {
            classes[first] = classes[point];
        }
    }
    contents.drop_unused_points();
    Ok(())
}

/// Gives elements whose corners were joined their new shapes, and tells whether there were any.
fn collapse_elements(contents: &mut Contents) -> Result<bool> {
    let mut any = false;
    for dimension in 1..4 {
        if !contents.elements[dimension].iter().any(repeats) {
            continue;
        }
        any = true;
        let old = std::mem::take(&mut contents.elements[dimension]);
        for (i, corners) in old.iter().enumerate() {
            let flat =
                |_| error!(Format, "merging points would leave nothing of a {}", old.shapes[i]);
            if contents.add_element(old.shapes[i], corners, old.classes[i]).map_err(flat)?
                == old.shapes[i]
            {
                let (basis, points) = old.higher.get(i);
                contents.elements[dimension].higher.push(i, basis, points.iter().copied());
            }
        }
        (contents.elements[dimension].parts, contents.elements[dimension].ids) =
            (old.parts, old.ids);
    }
    Ok(any)
}

/// Gives each first point a value. A field whose values differ at one place becomes discontinuous,
/// if the cells are known as they were `apart`.
fn merge_values(
    column: &mut Column,
    contents: &mut Contents,
    apart: Option<&Elements>,
    firsts: &[usize],
) -> Result<()> {
    let (values, width) = (column.full_reals(firsts.len()), column.width);
    let largest = values.iter().filter(|x| x.is_finite()).fold(0.0, |most, x| x.abs().max(most));
    let precision = if column.number == Number::F32 { f32::EPSILON.into() } else { 1e-13 };
    let allowed = if column.is_label() { 0.0 } else { 4.0 * precision * largest };
    let differ = |a: usize, b: usize| {
        let mut pairs = values[a * width..][..width].iter().zip(&values[b * width..]);
        pairs.any(|(a, b)| (a - b).abs() > allowed || a.is_nan() != b.is_nan())
    };
    let (mut givers, mut jumps, mut merged) = (vec![ABSENT; firsts.len()], false, column.emptied());
    for (point, row) in column.rows() {
        match givers[firsts[point]] {
            ABSENT => {
                givers[firsts[point]] = point;
                merged.push(firsts[point], row);
            }
            giver => jumps |= differ(giver, point),
        }
    }
    let name = &column.name;
    match apart.filter(|_| column.role == Role::Field && !column.is_label()) {
        Some(cells) if jumps => {
            contents.notice(format!("{name:?} differs at merged points, so it is discontinuous"));
            merged = discontinuous(column, &values, cells, contents)?;
        }
        None if jumps => {
            contents.notice(format!("{name:?} differs at merged points; the first value is kept"));
        }
        _ => {}
    }
    *column = merged;
    Ok(())
}

/// The `values` of a column on points, at the nodes of each cell.
fn discontinuous(
    column: &Column,
    values: &[f64],
    cells: &Elements,
    contents: &Contents,
) -> Result<Column> {
    let (basis, components) = (contents.common_basis().0, column.width);
    let nodes = cells.shapes.iter().map(|&shape| node_count(basis, shape)).max().unwrap_or(1);
    let (width, mut resampler) = (nodes * components, Resampler::default());
    let mut rows = vec![0.0; cells.len() * width];
    for (cell, (corners, row)) in cells.iter().zip(rows.chunks_exact_mut(width)).enumerate() {
        let (own, higher) =
            if basis == LINEAR { (LINEAR, &[][..]) } else { cells.higher.get(cell) };
        let weights = resampler.weights(cells.shapes[cell], own, basis)?;
        let point =
            |node: usize| *corners.get(node).unwrap_or_else(|| &higher[node - corners.len()]);
        for (i, value) in row[..weights.len() * components].iter_mut().enumerate() {
            *value = weights
                .apply(i / components, |node| values[point(node) * components + i % components]);
        }
    }
    let empty = Column::new(&column.name, Role::Field, contents.dimension(), Number::F64, width);
    let function = Some((basis.discontinuous(), components));
    Ok(Column { holders: None, bytes: Number::F64.encode(&rows), function, ..empty })
}
