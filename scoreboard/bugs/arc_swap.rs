//! arc-swap 1.9.4: a load of one cell can give the value of another. 1.9.5 mends it.

use std::sync::Arc;

use arc_swap::ArcSwap;
use histcheck_harness::{Draw, Model, Subject};

use crate::score::Score;

#[test]
#[rustfmt::skip]
fn two_cells() {
    let cell = |draw: &mut Draw| draw.below(2) as usize;
    Subject::new(Model::new([0; 2]), || [0, 0].map(ArcSwap::from_pointee))
        .op("load", cell, |all, cell| all[cell], |all, cell| **all[cell].load())
        .op("store", move |draw| (cell(draw), draw.value()),
            |all, (cell, v)| all[cell] = v, |all, (cell, v)| all[cell].store(Arc::new(v)))
        .prove(4).timeout(std::time::Duration::from_secs(40)).assert_holds();
}
