//! What rival crates leave to their users to write.

mod epoch_stack;
mod maps;
mod skip_key;

pub use epoch_stack::EpochStack;
pub use skip_key::SkipKey;
