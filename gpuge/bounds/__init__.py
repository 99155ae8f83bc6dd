"""Lower bounds: proofs of how far an answer can be from the optimum."""
