use super::Loader;
use crate::ir::Executable;

pub(super) fn load(loader: &mut Loader) -> Option<Box<dyn Executable>> {
    loader.report(crate::diagnostic::Problem::error(loader.file.start(), "this dialect is not built yet"));
    None
}
