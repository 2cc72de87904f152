// Preloaded in front of MPI: an MPI_Allreduce in which each rank adds the terms in an order of its
// own, and so gets other last bits. MPI allows that, and some releases of MPICH do it.
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int MPI_Allreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                  MPI_Comm comm) {
    int rank = 0;
    int ranks = 0;
    int item_size = 0;
    PMPI_Comm_rank(comm, &rank);
    PMPI_Comm_size(comm, &ranks);
    PMPI_Type_size(datatype, &item_size);
    size_t bytes = (size_t)count * (size_t)item_size;
    char *all = malloc((size_t)ranks * bytes + 1);
    if (!all)
        return MPI_ERR_NO_MEM;
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    const void *own = sendbuf == MPI_IN_PLACE ? recvbuf : sendbuf;
    int result = PMPI_Allgather(own, count, datatype, all, count, datatype, comm);
    memcpy(recvbuf, all + (size_t)rank * bytes, bytes);
    for (int k = 1; k < ranks; k++)
        PMPI_Reduce_local(all + (size_t)((rank + k) % ranks) * bytes, recvbuf, count, datatype, op);
    free(all);
    return result;
}

int MPI_Finalize(void) {
    fputs("the sums were uneven\n", stderr);
    return PMPI_Finalize();
}
