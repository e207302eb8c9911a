//! End-to-end tests: each runs the `pebmc` binary as a user would.

mod arcade;
mod artifacts;
mod batch;
mod batch_faults;
mod case_studies;
mod check;
mod convert;
mod cut_sets;
mod error_terms;
mod event_order;
mod eventb;
mod exact;
mod fault_trees;
mod graph;
mod imports;
mod input;
mod inquiry;
mod instances;
mod iterations;
mod limits;
mod ltl;
mod manual;
mod mioa;
mod net_files;
mod nets;
mod outputs;
mod programmes;
#[path = "../../src/random_tests.rs"]
mod random_tests;
mod reductions;
mod refine;
mod rewards;
mod run;
mod scheduler;
mod slurm;
mod walker;
