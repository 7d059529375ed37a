//! Finite action systems: trace refinement, progress and simulation.
