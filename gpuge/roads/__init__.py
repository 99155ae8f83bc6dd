"""Costs along a network: where points join it, and the shortest paths between them."""
