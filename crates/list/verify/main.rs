//! The structures of cas-list.

mod ordered;
mod sorted;

use cas_testkit::verify::Structure;

fn structures() -> Vec<Structure> {
    let structures = sorted::structures()
        .into_iter()
        .chain(ordered::structures());
    structures.collect()
}

cas_testkit::verify_main!(structures);
