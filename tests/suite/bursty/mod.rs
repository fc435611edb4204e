//! Traffic, the BMAP queues, `dcf-bursty` and classes.
