# The uniform problem at a size that tells the searches apart.
defaults:
  - uniform
  - _self_

n_demand: 2000
n_sites: 1000
