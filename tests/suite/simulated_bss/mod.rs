//! `bss-sim` against exchanges timed by hand, against `dcf-sim`, and against ns-3.

mod ns3;
mod rules;
