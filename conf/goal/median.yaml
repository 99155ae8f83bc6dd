# The least weighted sum of distances.
name: median
