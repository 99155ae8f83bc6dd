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
  open: null  # a yes/no column of the sites table: those that must stay open
