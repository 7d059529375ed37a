//! Runs a terminating client on a real object under loom, and compares its traces with the abstract ones.
