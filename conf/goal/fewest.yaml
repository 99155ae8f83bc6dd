# The fewest sites that put everyone within the radius. It needs no p.
name: fewest
radius: ???  # inclusive, in the units of the distances
