name: tsplib
path: ???
rounding: tsplib  # tsplib, floor or none
