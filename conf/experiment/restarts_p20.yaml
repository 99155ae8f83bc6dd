# @package _global_
# The end of section 5 of the paper: would restarting pay?
defaults:
  - cge_p20
  - _self_

runs: 200
restart_target: 0.001
