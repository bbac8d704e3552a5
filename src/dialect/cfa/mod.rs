use super::Loader;
use crate::ir::Executable;

pub(super) fn load_listing(loader: &mut Loader) -> Option<Box<dyn Executable>> {
    loader.report(crate::diagnostic::Problem::error(loader.file.start(), "this dialect is not built yet"));
    None
}

pub(super) fn load_lua(loader: &mut Loader) -> Option<Box<dyn Executable>> {
    loader.report(crate::diagnostic::Problem::error(loader.file.start(), "this dialect is not built yet"));
    None
}
