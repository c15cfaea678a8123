"""Many runs of variants of one scenario, in processes here or on a Dask cluster."""

from cosim.batch.grid import Grid
from cosim.batch.inputs import InputFiles
from cosim.batch.workers import open_workers

__all__ = ["Grid", "InputFiles", "open_workers"]
