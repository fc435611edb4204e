//! 802.11n, ac, ax and be, frame errors and EDCA, in `airtime` and the three formula models.

mod accuracy;
mod airtime;
mod classes;
mod errors;
mod parameters;
