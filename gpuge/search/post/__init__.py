"""What follows a search: breaking ties, finding alternatives, the baseline's assignment and the final costing."""
