# The least longest distance.
name: center
