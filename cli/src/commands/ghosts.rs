//! The options for ghosts, which `distribute` and `draw` share.

use clap::{Args, ValueEnum};
use meshloom::{Ghost, Ghosts, Result, Topology};

use crate::args::spelling;
use crate::job::{Job, Parts};
use crate::report::{Stage, counted};

#[derive(Args)]
#[command(next_help_heading = "Ghosts")]
pub struct Ghosting {
    /// Give every part this many layers of ghosts, in place of any that it has
    #[arg(long, value_name = "N")]
    ghost_layers: Option<usize>,
    /// What a layer shares with the one before; a side is one dimension below the cells
    #[arg(long, value_name = "ENTITY", value_enum, default_value_t, requires = "ghost_layers")]
    ghost_bridge: Bridge,
    /// What the layers consist of
    #[arg(long, value_name = "ENTITY", value_enum, default_value_t, requires = "ghost_layers")]
    ghost_dim: Ghosted,
    /// Let the layers cross periodic boundaries
    #[arg(long, requires = "ghost_layers")]
    ghost_periodic: bool,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Bridge {
    #[default]
    Vertex,
    Edge,
    Face,
    Side,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Ghosted {
    Edge = 1,
    Face,
    #[default]
    Cell,
}

impl Ghosting {
    pub fn stages(&self) -> usize {
        usize::from(self.ghost_layers.is_some())
    }

    /// Drops ghosts that are to be replaced, so that earlier stages do not keep bringing them back.
    pub fn clear<T: Topology>(&self, mesh: &mut Parts<T>) -> Result<()> {
        self.ghost_layers.map_or(Ok(()), |_| mesh.remove_ghosts())
    }

    pub fn add<T: Topology>(&self, job: &mut Job, mesh: &mut Parts<T>) -> Result<()> {
        let Some(layers) = self.ghost_layers else { return Ok(()) };
        let rule = self.rule(layers, T::DIMENSION);
        job.stage(Stage::Ghost, || if layers > 0 { mesh.add_ghosts(rule) } else { Ok(()) })?;
        let (ghosted, bridge) = (spelling(self.ghost_dim), spelling(self.ghost_bridge));
        let reach = if self.ghost_periodic { ", across periodic boundaries" } else { "" };
        let layers = counted(layers as u64, "layer");
        job.note(format!("{layers} of {ghosted}s, through any shared {bridge}{reach}"));
        Ok(())
    }

    fn rule(&self, layers: usize, cell_dimension: usize) -> Ghosts {
        let mut rule = Ghosts::layers(layers).through(match self.ghost_bridge {
            Bridge::Side => cell_dimension - 1,
            bridge => bridge as usize,
        });
        rule.periodic = self.ghost_periodic;
        match self.ghost_dim {
            Ghosted::Cell => rule,
            ghosted => rule.of_dimension(ghosted as usize),
        }
    }
}
