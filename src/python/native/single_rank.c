// The MPI calls that the library makes, for a job of one rank, in the manner of PETSc's MPIUNI.
// Linked in place of MPI, they let a Python process fit without starting one: it can then fork,
// fit on several threads and import any mpi4py, and a wheel needs none of Open MPI's plug-ins.
// A call that is missing here is an error when the package is linked.
#include <mpi.h>
#include <stdint.h>
#include <string.h>
#include <time.h>

#ifdef OPEN_MPI
// Open MPI's constants are the addresses of these objects.
struct ompi_predefined_communicator_t {
    char unused;
} ompi_mpi_comm_world, ompi_mpi_comm_self, ompi_mpi_comm_null;
struct ompi_predefined_datatype_t {
    char unused;
} ompi_mpi_byte, ompi_mpi_int, ompi_mpi_int64_t, ompi_mpi_uint64_t, ompi_mpi_double,
    ompi_mpi_c_double_complex;
struct ompi_predefined_op_t {
    char unused;
} ompi_mpi_op_sum, ompi_mpi_op_max, ompi_mpi_op_min, ompi_mpi_op_bor;
struct ompi_predefined_errhandler_t {
    char unused;
} ompi_mpi_errors_return;
struct ompi_predefined_info_t {
    char unused;
} ompi_mpi_info_null;
struct ompi_predefined_request_t {
    char unused;
} ompi_request_null;
#endif

// The handle of a derived type is its size in bytes. The library derives only contiguous ones.
static size_t size_of(MPI_Datatype type) {
    if (type == MPI_INT64_T || type == MPI_UINT64_T)
        return sizeof(int64_t);
    return type == MPI_BYTE               ? 1
           : type == MPI_INT              ? sizeof(int)
           : type == MPI_DOUBLE           ? sizeof(double)
           : type == MPI_C_DOUBLE_COMPLEX ? 2 * sizeof(double)
                                          : (size_t)(uintptr_t)type;
}

// What every collective comes to on one rank.
static int copy(const void *from, void *to, int count, MPI_Datatype type) {
    if (from != MPI_IN_PLACE && to != MPI_IN_PLACE && count > 0)
        memmove(to, from, (size_t)count * size_of(type));
    return MPI_SUCCESS;
}

// The parameters have the standard's names, which differ from each header's.
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)

int MPI_Initialized(int *flag) {
    *flag = 1;
    return MPI_SUCCESS;
}

int MPI_Finalized(int *flag) {
    *flag = 0;
    return MPI_SUCCESS;
}

double MPI_Wtime(void) {
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

#ifndef MPI_Comm_f2c
MPI_Comm MPI_Comm_f2c(MPI_Fint handle) {
    return MPI_COMM_SELF;
}
#endif

int MPI_Comm_dup(MPI_Comm comm, MPI_Comm *result) {
    *result = MPI_COMM_SELF;
    return MPI_SUCCESS;
}

int MPI_Comm_split_type(MPI_Comm comm, int kind, int key, MPI_Info info, MPI_Comm *result) {
    return MPI_Comm_dup(comm, result);
}

int MPI_Comm_free(MPI_Comm *comm) {
    *comm = MPI_COMM_NULL;
    return MPI_SUCCESS;
}

int MPI_Comm_set_errhandler(MPI_Comm comm, MPI_Errhandler handler) {
    return MPI_SUCCESS;
}

int MPI_Comm_rank(MPI_Comm comm, int *rank) {
    *rank = 0;
    return MPI_SUCCESS;
}

int MPI_Comm_size(MPI_Comm comm, int *size) {
    *size = 1;
    return MPI_SUCCESS;
}

int MPI_Type_contiguous(int count, MPI_Datatype item, MPI_Datatype *type) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    *type = (MPI_Datatype)(uintptr_t)((size_t)count * size_of(item));
    return MPI_SUCCESS;
}

// The library resizes a type to space out the ranks' items, and here there is one.
int MPI_Type_create_resized(MPI_Datatype item, MPI_Aint start, MPI_Aint extent,
                            MPI_Datatype *type) {
    *type = item;
    return MPI_SUCCESS;
}

int MPI_Type_commit(MPI_Datatype *type) {
    return MPI_SUCCESS;
}

int MPI_Type_free(MPI_Datatype *type) {
    return MPI_SUCCESS;
}

int MPI_Op_create(MPI_User_function *function, int commutes, MPI_Op *op) {
    *op = MPI_SUM;
    return MPI_SUCCESS;
}

int MPI_Op_free(MPI_Op *op) {
    return MPI_SUCCESS;
}

int MPI_Bcast(void *buffer, int count, MPI_Datatype type, int root, MPI_Comm comm) {
    return MPI_SUCCESS;
}

int MPI_Reduce(const void *from, void *to, int count, MPI_Datatype type, MPI_Op op, int root,
               MPI_Comm comm) {
    return copy(from, to, count, type);
}

int MPI_Allreduce(const void *from, void *to, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
    return copy(from, to, count, type);
}

int MPI_Iallreduce(const void *from, void *to, int count, MPI_Datatype type, MPI_Op op,
                   MPI_Comm comm, MPI_Request *request) {
    return copy(from, to, count, type);
}

int MPI_Test(MPI_Request *request, int *done, MPI_Status *status) {
    *done = 1;
    return MPI_SUCCESS;
}

int MPI_Wait(MPI_Request *request, MPI_Status *status) {
    return MPI_SUCCESS;
}

int MPI_Waitall(int count, MPI_Request requests[], MPI_Status statuses[]) {
    return MPI_SUCCESS;
}

int MPI_Gather(const void *from, int count, MPI_Datatype type, void *to, int to_count,
               MPI_Datatype to_type, int root, MPI_Comm comm) {
    return copy(from, to, count, type);
}

int MPI_Scatter(const void *from, int count, MPI_Datatype type, void *to, int to_count,
                MPI_Datatype to_type, int root, MPI_Comm comm) {
    return copy(from, to, count, type);
}

int MPI_Allgather(const void *from, int count, MPI_Datatype type, void *to, int to_count,
                  MPI_Datatype to_type, MPI_Comm comm) {
    return copy(from, to, count, type);
}

int MPI_Alltoall(const void *from, int count, MPI_Datatype type, void *to, int to_count,
                 MPI_Datatype to_type, MPI_Comm comm) {
    return copy(from, to, count, type);
}

int MPI_Allgatherv(const void *from, int count, MPI_Datatype type, void *to, const int to_counts[],
                   const int to_offsets[], MPI_Datatype to_type, MPI_Comm comm) {
    return copy(from, (char *)to + (size_t)to_offsets[0] * size_of(to_type), count, type);
}

int MPI_Alltoallv(const void *from, const int counts[], const int offsets[], MPI_Datatype type,
                  void *to, const int to_counts[], const int to_offsets[], MPI_Datatype to_type,
                  MPI_Comm comm) {
    return copy((const char *)from + (size_t)offsets[0] * size_of(type),
                (char *)to + (size_t)to_offsets[0] * size_of(to_type), counts[0], type);
}

// There is no other rank to talk to.

int MPI_Send(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
    return MPI_ERR_RANK;
}

int MPI_Recv(void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
             MPI_Status *status) {
    return MPI_ERR_RANK;
}

int MPI_Irecv(void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
              MPI_Request *request) {
    return MPI_ERR_RANK;
}

int MPI_Isend(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
              MPI_Request *request) {
    return MPI_ERR_RANK;
}

int MPI_Sendrecv(const void *sent, int count, MPI_Datatype type, int to, int tag, void *received,
                 int received_count, MPI_Datatype received_type, int from, int received_tag,
                 MPI_Comm comm, MPI_Status *status) {
    return MPI_ERR_RANK;
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
