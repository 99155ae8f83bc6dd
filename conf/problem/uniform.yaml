# Random points in a square. These defaults, with p=20, stand in for the paper's instance.
name: uniform
n_demand: 5000
n_sites: 40
seed: 2
