"""Reads tables that have a row for each demand point or site."""
