# @package _global_
# Section 5 of the paper. The search's defaults are the paper's settings, so another search can take its place.
defaults:
  - override /problem: uniform
  - override /search: cge

p: 20
runs: 25
