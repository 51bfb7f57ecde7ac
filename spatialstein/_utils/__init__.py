"""Errors and notes, validation, units, formatting, threads and Dask."""
