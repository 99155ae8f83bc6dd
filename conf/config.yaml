defaults:
  - _self_
  - problem: uniform
  - goal: median
  - search: memetic
  - experiment: null
  - override hydra/job_logging: disabled

p: null  # sites to open; null takes the problem's own, where it has one
seed: 0  # run k uses seed + k
runs: 1
time_limit: null  # wall seconds, counted once the problem is read
gap_limit: null  # stop once the proven gap is at most this fraction
max_evaluations: null  # the most individuals that a run of cge, cge_large, ge or ga evaluates
baseline: null  # IDs of today's sites, to compare with; null takes those that stay open
within: null  # distances at which to give the share of demand
alternatives: 0  # how many other good answers to list
backend: auto  # auto, cupy, torch, numba or numpy
device: null  # a GPU's number, cpu, or any torch device
bound: true  # false skips the lower bound, in searches other than memetic
report: true  # false skips the pictures and the HTML page
workbook: null  # whether to write result.xlsx; null does for points, matrix and places, up to 250,000 points
tiles: null  # the address of the online map that the page offers; null is OpenStreetMap's, and none offers no map
tiles_credit: null  # what another provider asks to be shown with its map
check: false  # true shows how the input is read, and solves nothing
resume: null  # the output folder of a job to continue
checkpoint_interval: 5  # seconds
restart_target: null  # study restarts: the time to come within this fraction of the best run

constraints:
  open: []  # IDs of existing sites that stay; they count in p
  closed: []
  min_separation: null
  max_distance: null  # nobody travels further
  capacity: null  # the load that each site can take; problem.columns.capacity names a column instead
  load: null  # what each point uses of it; null takes its weight
  split: false  # whether a point may be shared between sites
  groups:
    column: null  # of the sites table
    at_least: null  # a number for every value of the column, or {value:number,...}
    at_most: null

hydra:
  job:
    name: gpuge
    chdir: false
  # Microseconds keep jobs that start in the same second apart.
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  sweep:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  callbacks:
    sweep:
      _target_: gpuge.cli.sweep.Sweep
  help:
    app_name: gpuge
    template: |
      gpuge chooses p sites to minimise the weighted distance from demand to its nearest site.

      Examples:
        python -m gpuge experiment=cge_p20
        python -m gpuge -m experiment=cge_p20 search.population_size=50,100,200
        python -m gpuge experiment=compare
        python -m gpuge problem=places problem.country=JO p=10
        python -m gpuge problem=uniform problem.n_demand=20000 problem.n_sites=100 p=10 time_limit=5

      With your files (python -m gpuge.example writes some to try):
        python -m gpuge problem=points problem.demand=homes.csv problem.sites=candidates.xlsx p=12
        python -m gpuge problem=points problem.demand=homes.csv problem.roads=region.osm.pbf p=5
        python -m gpuge problem=matrix problem.costs=times.csv problem.demand=areas.csv p=4 'constraints.open=[A,B]'
        python -m gpuge problem=matrix problem.costs=times.csv goal=cover goal.radius=15 p=4 'baseline=[A,B,C]'
        python -m gpuge problem=matrix problem.costs=times.csv check=true
        python -m gpuge problem=orlib problem.path=pmed40.txt
        python -m gpuge problem=tsplib problem.path=pcb3038.tsp problem.rounding=floor p=100 time_limit=10

      Groups (choose with group=option):

      $APP_CONFIG_GROUPS
      Keys (set with key=value; put a group=option before --help to see its keys):

      $CONFIG
