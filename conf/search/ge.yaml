defaults:
  - cge
  - _self_

name: ge
