#include "least_times.h"

#include <mpi.h>
#include <stdint.h>
#include <time.h>

enum { MOST_RANKS = 1024, MOST_CALLS = 4096 };
static const double LEAST_CHARGED = 3e-5; // as smpi/cpu-threshold in simulation.py

typedef struct {
    bool running;
    int64_t calls, first_calls;
    double resumed;
    float least[MOST_CALLS];
} Record;

// The simulated ranks share one process.
static Record records[MOST_RANKS];

static Record *own_record(void) {
    int rank = 0;
    PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return &records[rank % MOST_RANKS];
}

static double processor_time(void) {
    struct timespec now = {0};
    (clock_gettime)(CLOCK_THREAD_CPUTIME_ID, &now); // not SimGrid's macro
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void charge(void) {
    Record *record = own_record();
    if (!record->running || record->calls++ >= MOST_CALLS)
        return;
    float taken = (float)(processor_time() - record->resumed);
    float *least = &record->least[record->calls - 1];
    *least = record->first_calls == 0 || taken < *least ? taken : *least;
    int64_t nanoseconds = (int64_t)(1e9 * *least);
    struct timespec span = {nanoseconds / 1000000000, nanoseconds % 1000000000};
    if (*least >= LEAST_CHARGED)
        nanosleep(&span, NULL); // SimGrid's macro, in simulated time
}

static int resume(int result) {
    own_record()->resumed = processor_time();
    return result;
}

void least_times_begin(void) {
    own_record()->running = true;
    own_record()->calls = 0;
    resume(0);
}

bool least_times_end(void) {
    Record *record = own_record();
    record->running = false;
    record->first_calls = record->first_calls == 0 ? record->calls : record->first_calls;
    return record->calls == record->first_calls && record->calls <= MOST_CALLS;
}

// The calls of a fit that take simulated time or read it. Parameters have the standard's names.
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
double MPI_Wtime(void) {
    charge();
    double now = PMPI_Wtime();
    resume(0);
    return now;
}

int MPI_Sendrecv(const void *sendbuf, int sendcount, MPI_Datatype sendtype, int dest, int sendtag,
                 void *recvbuf, int recvcount, MPI_Datatype recvtype, int source, int recvtag,
                 MPI_Comm comm, MPI_Status *status) {
    charge();
    return resume(PMPI_Sendrecv(sendbuf, sendcount, sendtype, dest, sendtag, recvbuf, recvcount,
                                recvtype, source, recvtag, comm, status));
}

int MPI_Send(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm) {
    charge();
    return resume(PMPI_Send(buf, count, datatype, dest, tag, comm));
}

int MPI_Recv(void *buf, int count, MPI_Datatype datatype, int source, int tag, MPI_Comm comm,
             MPI_Status *status) {
    charge();
    return resume(PMPI_Recv(buf, count, datatype, source, tag, comm, status));
}

int MPI_Isend(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm,
              MPI_Request *request) {
    charge();
    return resume(PMPI_Isend(buf, count, datatype, dest, tag, comm, request));
}

int MPI_Irecv(void *buf, int count, MPI_Datatype datatype, int source, int tag, MPI_Comm comm,
              MPI_Request *request) {
    charge();
    return resume(PMPI_Irecv(buf, count, datatype, source, tag, comm, request));
}

int MPI_Waitall(int count, MPI_Request requests[], MPI_Status statuses[]) {
    charge();
    return resume(PMPI_Waitall(count, requests, statuses));
}

int MPI_Bcast(void *buffer, int count, MPI_Datatype datatype, int root, MPI_Comm comm) {
    charge();
    return resume(PMPI_Bcast(buffer, count, datatype, root, comm));
}

int MPI_Reduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
               int root, MPI_Comm comm) {
    charge();
    return resume(PMPI_Reduce(sendbuf, recvbuf, count, datatype, op, root, comm));
}

int MPI_Allreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                  MPI_Comm comm) {
    charge();
    return resume(PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm));
}

int MPI_Allgather(const void *sendbuf, int sendcount, MPI_Datatype sendtype, void *recvbuf,
                  int recvcount, MPI_Datatype recvtype, MPI_Comm comm) {
    charge();
    return resume(PMPI_Allgather(sendbuf, sendcount, sendtype, recvbuf, recvcount, recvtype, comm));
}

int MPI_Allgatherv(const void *sendbuf, int sendcount, MPI_Datatype sendtype, void *recvbuf,
                   const int recvcounts[], const int displs[], MPI_Datatype recvtype,
                   MPI_Comm comm) {
    charge();
    return resume(
        PMPI_Allgatherv(sendbuf, sendcount, sendtype, recvbuf, recvcounts, displs, recvtype, comm));
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
