//! Adding an element as a file lists it.

use meshloom_core::{Result, Shape, error};

use super::{
    Class, Contents, UNCLASSIFIED, collapse::collapse, elements::repeats, order::NodeOrder,
};

impl Contents {
    /// Adds an element by its corners, and gives its shape. That is another than the file says if
    /// corners are repeated, but has the same dimension.
    #[inline(always)]
    pub fn add_element(&mut self, shape: Shape, corners: &[usize], class: Class) -> Result<Shape> {
        if repeats(corners) {
            return self.add_collapsed(shape, corners, class);
        }
        self.elements[shape.dimension()].push(shape, corners.iter().copied(), class);
        Ok(shape)
    }

    /// Takes `corners` as unclassified elements of one shape, unless some are repeated or not below
    /// `points`. Fresh memory is what a binary file costs most, and this copies nothing for the first.
    pub fn add_run(&mut self, shape: Shape, corners: &mut Vec<usize>, points: usize) -> bool {
        let width = shape.corner_count();
        let are_distinct = match width {
            3 => !corners.as_chunks::<3>().0.iter().any(|own| repeats(own)),
            4 => !corners.as_chunks::<4>().0.iter().any(|own| repeats(own)),
            _ => !corners.chunks_exact(width).any(repeats),
        };
        let exist = corners.iter().fold(true, |all, &corner| all & (corner < points));
        if !(are_distinct && exist && corners.len().is_multiple_of(width)) {
            return false;
        }
        let elements = &mut self.elements[shape.dimension()];
        let count = elements.len() + corners.len() / width;
        elements.shapes.resize(count, shape);
        elements.classes.resize(count, UNCLASSIFIED);
        match elements.corners.is_empty() {
            true => elements.corners = std::mem::take(corners),
            false => elements.corners.append(corners),
        }
        true
    }

    /// Adds an element whose `nodes` are listed in that `order`.
    pub fn add_with_nodes(
        &mut self,
        shape: Shape,
        order: &NodeOrder,
        nodes: &[usize],
        class: Class,
    ) -> Result<Shape> {
        let (mut ours, mut corners) = (order.positions.iter().map(|&at| nodes[at]), [0; 8]);
        let corners = &mut corners[..shape.corner_count()];
        corners.iter_mut().zip(&mut ours).for_each(|(corner, point)| *corner = point);
        let added = self.add_element(shape, corners, class)?;
        if added == shape {
            let elements = &mut self.elements[shape.dimension()];
            elements.higher.push(elements.shapes.len() - 1, order.basis, ours);
        } else if order.basis.degree() > 1 {
            self.notice(
                "higher-order cells with repeated corners were read as their corners alone",
            );
        }
        Ok(added)
    }

    #[cold]
    fn add_collapsed(&mut self, shape: Shape, corners: &[usize], class: Class) -> Result<Shape> {
        let (left, corners) = collapse(shape, corners)
            .ok_or_else(|| error!(Format, "it has the same point as two corners"))?;
        self.notice(format!("a {shape} with repeated corners was read as a {left}"));
        self.elements[left.dimension()].push(left, corners, class);
        Ok(left)
    }
}
