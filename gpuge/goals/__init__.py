"""The goals, a file for each."""
