defaults:
  - _self_
  - /roads@_here_

name: points
demand: ???
sites: null  # null makes every demand point a candidate
metric: null  # euclidean, manhattan or great_circle; null follows the columns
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
  open: null  # a yes/no column of the sites table: those that must stay open
  capacity: null  # of the sites table; an empty cell means no limit
  load: null  # of the demand table: what a point uses of a capacity. null takes its weight
# These settle doubts too; a job that stops prints the ones that it needs. check=true shows how the files are read.
ignore_columns: []
ignore_rows: []  # IDs, or a table and the number of its row, as in demand:7
keep_columns: []  # places, though they look like something else
keep_rows: []
header:  # the number of a table's header row, or none
  demand: null
  sites: null
angles: null  # degrees or radians
