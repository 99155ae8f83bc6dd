"""Costs along a network: where points join it, and the shortest paths between them.

A `Network` is the map: straight *segments* between nodes, with coordinates and a time for each direction. A `Graph` is
what searches run on: directed *arcs*, whose costs are whole *ticks* so that sums are exact. A *place* is a demand point
or a site.

`readers/roads` reads the network. components.py then says which segments are usable, snapping.py joins the places to
them and makes the graph, and router.py answers requests for costs: whole tables through full_table.py, and the pairs
within a distance through near_pairs.py.
"""
