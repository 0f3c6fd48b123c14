"""Runs many simulations on local processes or a Dask cluster, with checkpoints."""
