//! The arrays of formats whose data on elements covers all dimensions at once.

use crate::contents::{
    Contents,
    column::{Column, Role, kind_name},
};

/// The columns on elements, highest dimension first in each array. Reading gave the data on faces a
/// name such as `u_faces` where `u` was taken, and here it joins `u` again.
pub(crate) fn element_arrays(contents: &Contents, cell_dimension: usize) -> Vec<Vec<&Column>> {
    let on_elements = |column: &&Column| column.dimension > 0 && column.role != Role::Set;
    let mut columns: Vec<_> = contents.columns.iter().filter(on_elements).collect();
    columns.sort_by_key(|column| std::cmp::Reverse(column.dimension));
    let mut arrays = Vec::<Vec<&Column>>::new();
    for column in columns {
        let suffix = format!("_{}", kind_name(column.dimension, cell_dimension));
        let names = [Some(&*column.name), column.name.strip_suffix(&suffix)];
        let takes = |array: &&mut Vec<&Column>| {
            let (first, last) = (array[0], array[array.len() - 1]);
            let alike = first.number == column.number
                || (first.number.is_real()
                    && column.number.is_real()
                    && first.number.size() > column.number.size());
            let fits = alike && first.width == column.width && first.function.is_none();
            fits && last.dimension > column.dimension && names.contains(&Some(&first.name))
        };
        match arrays.iter_mut().find(takes) {
            Some(array) => array.push(column),
            None => arrays.push(vec![column]),
        }
    }
    arrays
}
