mod load_options;
pub use load_options::{Calcint, LoadOptions};
