"""Putting all demand within a distance: the goals `center` and `fewest`, and a first answer under `max_distance`."""
