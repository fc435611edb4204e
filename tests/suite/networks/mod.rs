//! Multi-hop networks, diffusion queues, meshes and office networks.
