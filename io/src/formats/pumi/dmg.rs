//! The topology of a model, as text.

use std::collections::BTreeSet;

use meshloom_core::Result;

use crate::{
    contents::ModelEntity,
    read::scan::{Encoding, Scanner},
    text,
};

pub(crate) fn parse(bytes: &[u8]) -> Result<Vec<ModelEntity>> {
    let bytes = text::narrow(bytes);
    let mut input = Scanner::new(&bytes, Encoding::Text);
    let mut model = entities(&mut input).map_err(|error| input.place(error))?;
    // A closed edge names vertices that do not exist.
    let known: BTreeSet<_> = model.iter().map(|entity| entity.class).collect();
    for ModelEntity { class, boundary } in &mut model {
        boundary.retain(|&tag| known.contains(&(class.0 - 1, tag)));
    }
    Ok(model)
}

fn entities(input: &mut Scanner<'_>) -> Result<Vec<ModelEntity>> {
    let mut counts = [input.count(2)?, input.count(2)?, input.count(3)?, input.count(4)?];
    counts.reverse();
    input.skip_reals(6)?;
    let mut model = Vec::new();
    for (dimension, count) in (0..).zip(counts) {
        for _ in 0..count {
            let class = (dimension, input.int()?);
            let boundary = match dimension {
                0 => input.skip_reals(3).map(|()| Vec::new())?,
                1 => vec![input.int()?, input.int()?],
                _ => loops(input)?,
            };
            model.push(ModelEntity { class, boundary });
        }
    }
    Ok(model)
}

/// The edges of a face's loops, or the faces of a region's shells.
fn loops(input: &mut Scanner<'_>) -> Result<Vec<i32>> {
    let mut boundary = Vec::new();
    for _ in 0..input.count(1)? {
        for _ in 0..input.count(2)? {
            boundary.push(input.int()?);
            let _direction = input.int()?;
        }
    }
    Ok(boundary)
}
