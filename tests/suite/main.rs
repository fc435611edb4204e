//! The integration tests, as one binary so that it links once. Each area has a module.

mod support;

mod backlog;
mod bss;
mod bursty;
mod command_line;
mod confirm;
mod datasets;
mod dcf_buffers;
mod dcf_golden;
mod dcf_properties;
mod defaults;
mod device;
mod evidence;
mod examples;
mod folds;
mod inputs;
mod library;
mod manual;
mod modern;
mod networks;
mod own_models;
mod pareto;
mod parquet_pages;
mod planner;
mod plots;
mod releases;
mod remote;
mod safekeeping;
mod saved_tables;
mod searches;
mod sensitivity;
mod simulated_bss;
mod traces;
mod variables;
