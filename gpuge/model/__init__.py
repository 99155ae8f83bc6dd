"""A problem as the engines see it: arrays in one of a few forms, with no goal and no constraint left in them."""
