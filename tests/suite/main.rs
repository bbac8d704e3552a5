//! The integration tests, in one binary because each binary costs a link of Cranelift.

mod agreement;
mod bench;
mod cases;
mod cfa;
mod cli;
mod compiled;
mod embedding;
mod examples;
mod forms;
mod fuzz;
mod insight;
mod kernels;
mod limits;
mod memory;
mod puffin;
mod random;
mod sandbox;
mod scratch;
mod state;
mod stopping;
mod support;
mod system;
mod tbi;
mod tofu;
mod turtel;
