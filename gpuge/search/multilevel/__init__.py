"""The multilevel scheme for large problems on points: demand aggregation, candidate sampling and refinement."""
