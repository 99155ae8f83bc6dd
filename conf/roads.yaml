# The keys of problem=points and problem=places for costs along roads. docs/roads.md explains them.
roads: null  # an OpenStreetMap file, a table of edges or a file of lines
travel: null  # drive (the default), walk, cycle, or a profile's .toml file
road_cost: null  # minutes (the default) or km
direction: null  # to_site (the default), or from_site as for ambulances
max_snap: null  # kilometres from a point to its road; null is 5
save_costs: null  # a .csv, .parquet or .npy file to write the costs to
# Needed only where a planner's own network leaves doubt.
road_nodes: null  # a table of the nodes' IDs and coordinates
road_columns:
  start: null
  end: null
  time: null
  time_back: null
  speed: null
  length: null
  oneway: null  # or all, or none
  highway: null
road_units:
  time: null  # minutes, seconds or hours
  speed: null  # kmh or mph
  length: null  # m, km, mi or ft
  xy: null  # those, or degrees
