//! The edges and faces that meet at each corner of each shape.

use meshloom_core::Shape;

/// An edge or face at a corner of a shape: its number, and its other corners or [`NO_CORNER`].
type AtCorner = (u8, [u8; 3]);
pub(super) const NO_CORNER: u8 = 15;

/// For edges and for faces, each shape and each corner, by ascending number. At most four meet at a
/// corner. They are filled up with entries that lead back to it.
pub(super) static AT_CORNERS: [[[[AtCorner; 4]; 8]; 8]; 2] = {
    let mut all = [[[[(0, [0; 3]); 4]; 8]; 8]; 2];
    let mut case = 0;
    while case < 2 * 8 * 8 {
        let (dimension, shape, corner) = (case / 64 + 1, case / 8 % 8, case as u8 % 8);
        all[dimension - 1][shape][corner as usize] =
            at_corner(Shape::ALL[shape].entities(dimension), corner);
        case += 1;
    }
    all
};

const fn at_corner(entities: &[&[u8]], corner: u8) -> [AtCorner; 4] {
    let (mut at_corner, mut count, mut local) = ([(0, [corner; 3]); 4], 0, 0);
    while local < entities.len() {
        let (mut others, mut found, mut place) = ([NO_CORNER; 4], 0, 0);
        while place < entities[local].len() {
            if entities[local][place] != corner {
                others[found] = entities[local][place];
                found += 1;
            }
            place += 1;
        }
        if found < place {
            at_corner[count] = (local as u8, [others[0], others[1], others[2]]);
            count += 1;
        }
        local += 1;
    }
    at_corner
}
