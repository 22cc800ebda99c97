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
    /// Fails if this build lacks it. A graph method can aim at an `imbalance` other than its default.
    pub fn partitioner(self, imbalance: Option<f64>) -> Result<Box<dyn Partitioner + Sync>> {
        #[allow(unused_macros, reason = "a build may have no graph method")]
        macro_rules! aimed {
            ($method:expr) => {
                Box::new(imbalance.map_or($method, |imbalance| $method.imbalance(imbalance)))
            };
        }
        Ok(match self {
            Self::Rib | Self::Rcb | Self::Hilbert if imbalance.is_some() => {
                let text = format!(
                    "--imbalance is for metis and zoltan; {} always cuts as evenly as it can",
                    spelling(self)
                );
                return Err(Error::new(ErrorKind::Argument, text));
            }
            Self::Rib => Box::new(Rib),
            Self::Rcb => Box::new(Rcb),
            Self::Hilbert => Box::new(Hilbert),
            #[cfg(feature = "metis")]
            Self::Metis => aimed!(meshloom::partition::Metis::default()),
            #[cfg(feature = "zoltan")]
            Self::ZoltanGraph => aimed!(meshloom::partition::Zoltan::graph()),
            #[cfg(feature = "zoltan")]
            Self::ZoltanHypergraph => aimed!(meshloom::partition::Zoltan::hypergraph()),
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
