"""The unweighted cost from each demand point to each site: dense, sparse, between points, or routed on roads."""
