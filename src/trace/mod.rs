//! Packet traces: reading them, fitting traffic to them, and drawing them from traffic.
