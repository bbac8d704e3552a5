//! The integration tests, in one binary because each binary costs a link of Cranelift.

mod agreement;
mod cases;
mod puffin;
mod support;
mod tbi;
mod tofu;
mod turtel;
