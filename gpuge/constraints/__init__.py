"""The constraints, a file for each."""
