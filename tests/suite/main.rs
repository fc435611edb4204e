//! The integration tests, as one binary so that it links once. Each area has a module.

mod support;

mod bursty;
mod dcf_golden;
mod evidence;
mod networks;
