"""Readers of origin-destination cost matrices: long tables, wide tables, arrays and routers' JSON."""
