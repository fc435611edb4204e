//! Traces, fitting, the simulators and `check`.
