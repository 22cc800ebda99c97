//! The partitioners that `--method` names.

use clap::ValueEnum;
use meshloom::{Error, ErrorKind, Hilbert, Rcb, Result, Rib, partition::Partitioner};

use crate::args::spelling;

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum Method {
    #[default]
    Rib,
    Rcb,
    Hilbert,
    Metis,
    ZoltanGraph,
    ZoltanHypergraph,
}

impl Method {
    /// Fails if this build lacks it.
    pub fn partitioner(self) -> Result<Box<dyn Partitioner>> {
        Ok(match self {
            Self::Rib => Box::new(Rib),
            Self::Rcb => Box::new(Rcb),
            Self::Hilbert => Box::new(Hilbert),
            #[cfg(feature = "metis")]
            Self::Metis => Box::new(meshloom::partition::Metis::default()),
            #[cfg(feature = "zoltan")]
            Self::ZoltanGraph => Box::new(meshloom::partition::Zoltan::graph()),
            #[cfg(feature = "zoltan")]
            Self::ZoltanHypergraph => Box::new(meshloom::partition::Zoltan::hypergraph()),
            #[allow(unreachable_patterns, reason = "a build may have every method")]
            _ => {
                let feature = if matches!(self, Self::Metis) { "metis" } else { "zoltan" };
                let text = format!(
                    "--method {} needs a build with `--features {feature}`",
                    spelling(self)
                );
                return Err(Error::new(ErrorKind::Unsupported, text));
            }
        })
    }
}
