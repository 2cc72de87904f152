"""Fits a lasso to a Parquet file, of which each rank reads its own row groups.

mpirun -n 3 python -m mpi4py parquet.py DATA.parquet TARGET MODEL.json
"""

import sys

import pyarrow.parquet as pq
import vadmm
from mpi4py import MPI

source, target, output = sys.argv[1:]
comm = MPI.COMM_WORLD
file = pq.ParquetFile(source)
first, end = (file.num_row_groups * rank // comm.size for rank in (comm.rank, comm.rank + 1))
rows = file.read_row_groups(range(first, end)).to_pandas()

model = vadmm.Regressor(standardize=True, comm=comm).fit(rows.drop(columns=target), rows[target])
if comm.rank == 0:
    print(model.status_, model.alpha_)
    model.save(output)
