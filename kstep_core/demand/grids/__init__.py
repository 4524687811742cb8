"""Demand by the cell: rasters, tables of cell ids, and the GHS-POP download."""
