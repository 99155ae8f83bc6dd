name: matrix
costs: ???  # a wide table, a long table or .npy
demand: null  # null gives every demand point weight 1
sites: null
encoding: null  # of text that is not Unicode, such as cp1256; null guesses and says so
decimal: null  # point or comma
# Needed only where a file leaves doubt. weight=none gives equal weights; demand_id=none numbers the rows.
columns:
  demand_id: null
  site_id: null
  weight: null
  x: null
  y: null
  lat: null
  lon: null
  lat_lon: null  # one column that holds both; likewise the next two
  lon_lat: null
  x_y: null
  from_demand: null
  to_site: null
  cost: null
  open: null  # a yes/no column of the sites table: those that must stay open
  capacity: null  # of the sites table; an empty cell means no limit
  load: null  # of the demand table: what a point uses of a capacity. null takes its weight
# These settle doubts too; a job that stops prints the ones that it needs. check=true shows how the files are read.
ignore_columns: []
ignore_rows: []  # IDs, or a table and the number of its row, as in demand:7
keep_columns: []  # places, though they look like something else
keep_rows: []
header:  # the number of a table's header row, or none
  costs: null
  demand: null
  sites: null
layout: null  # wide or long
rows: null  # of a wide table: demand or sites
no_route: []  # numbers or words that mean no route; none says that every number is a cost
same_places: null  # whether a site is the demand point that has its ID, and so serves it at 0
mirror: null  # whether an absent cost is that of the way back
clock: null  # what 1:30 means: h:mm or mm:ss
