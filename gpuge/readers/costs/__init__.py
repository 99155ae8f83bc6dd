"""Readers of origin-destination cost matrices: long tables, wide tables, arrays and routers' JSON.

A *long* table has a row for each pair of a demand point and a site. A *wide* table has a row for each place of one side
and a column for each of the other. A *router* here is an outside routing service, such as OSRM.

`readers/matrix.py` calls the stages. layout.py tells long from wide, and long.py, wide.py or bare.py reads the costs
into a `Labelled` matrix. square.py completes it, matching.py joins it to the tables of demand and sites, and
placeholders.py looks for numbers that stand for "no route".
"""
