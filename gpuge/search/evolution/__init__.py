"""The searches that cost whole populations on an evaluator, on a CPU or a GPU: the paper's, and `ga`."""
