add_library(uneven_sums MODULE cluster/uneven_sums.c)
target_link_libraries(uneven_sums PRIVATE MPI::MPI_C)
set_target_properties(uneven_sums PROPERTIES C_VISIBILITY_PRESET default)

add_executable(blacs_limits cluster/blacs_limits.c)
target_link_libraries(blacs_limits PRIVATE vadmm_core)
foreach(way threads spawn)
  add_test(NAME cluster_blacs_${way} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 1
                                             $<TARGET_FILE:blacs_limits> ${way})
  describe_test(cluster_blacs_${way} unit)
endforeach()
# Open MPI reaches a spawned process only by TCP.
set_property(TEST cluster_blacs_spawn APPEND PROPERTY ENVIRONMENT OMPI_MCA_btl=self,tcp
             OMPI_MCA_btl_tcp_if_include=lo)

# The tests of numbers again, on the conversion that a build without fast_float has.
add_executable(io_plain_numbers io/test_numbers.c cluster/without_fast_float.c)
target_link_libraries(io_plain_numbers PRIVATE test_support)
add_test(NAME io_plain_numbers COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 1
                                       $<TARGET_FILE:io_plain_numbers>)
describe_test(io_plain_numbers unit)

target_link_options(cluster_lost_memory PRIVATE LINKER:--wrap=calloc,--wrap=malloc)
