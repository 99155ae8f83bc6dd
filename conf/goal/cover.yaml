# The most weight within the radius.
name: cover
radius: ???  # inclusive, in the units of the distances
decay: null  # linear lets a point count less with distance, down to 0 at the radius
