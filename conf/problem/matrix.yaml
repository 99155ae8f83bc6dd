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
  from_demand: null
  to_site: null
  cost: null
  open: null  # a yes/no column of the sites table: those that must stay open
