//! The columns of the shares in the pieces. All of this is collective.

use meshloom_core::{Result, ensure};
use meshloom_parallel::Network;

use super::{
    deal::Dealt,
    points::Homes,
    records::Heading,
    rows::{self, Table},
    share::{DATA_ON_SIDES, Share},
};
use crate::limits::MOST_COLUMNS;

pub(super) fn check(net: Network, share: &Share) -> Result<()> {
    let columns = &share.contents.columns;
    net.same(&columns.iter().map(Heading::of).collect::<Vec<_>>(), "its arrays")?;
    ensure!(columns.len() <= MOST_COLUMNS, Overflow, "it has too many arrays");
    let travels = columns.iter().all(|column| [0, share.dimension].contains(&column.dimension));
    ensure!(travels, Unsupported, "{DATA_ON_SIDES}");
    Ok(())
}

/// Puts the columns on points among those on cells, which the pieces have.
pub(super) fn fetch_on_points(
    net: Network,
    share: &Share,
    homes: &Homes,
    dealt: &mut Dealt,
) -> Result<()> {
    let columns = share.contents.columns.iter().enumerate();
    for (position, column) in columns.filter(|own| own.1.dimension == 0) {
        let own = Table::of(&[column], share.contents.points.len());
        let table = own.relay(net, &homes.offered, homes.points.len(), &dealt.route)?;
        for (bytes, piece) in dealt.cut(&table.bytes, table.size).into_iter().zip(&mut dealt.pieces)
        {
            let mut filled = [column.emptied()];
            let each = bytes.chunks_exact(table.size).enumerate();
            each.for_each(|(point, row)| rows::push(&mut filled, point, row));
            piece.contents.columns.splice(position..position, filled);
        }
    }
    Ok(())
}
