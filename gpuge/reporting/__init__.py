"""Presents a solution as a summary, tables, pictures and a page.

The *summary* is what a job prints when it ends, and the *page* is report.html. Start with allocation.py: the tables,
the map and the page are made from an `Allocation`, which says where each demand point goes. The files named `sweep_*`
compare the jobs of a sweep.
"""
