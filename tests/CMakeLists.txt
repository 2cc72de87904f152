# Tests are found by name. FOLDER/test_NAME.c is a cmocka program, run on the rank counts of its
# "// Ranks: 1 2 3" line (one rank without it). FOLDER/test_NAME.py is a pytest file that drives the
# program; a "# Labels: a b" line adds CTest labels. FOLDER/tests.cmake declares anything else.
find_library(VADMM_CMOCKA_LIBRARY cmocka REQUIRED)
find_program(VADMM_PYTHON NAMES python3 HINTS /usr/bin REQUIRED)

# The scripts call mpirun, which must be that of this build's MPI.
set(launchers ${CMAKE_CURRENT_BINARY_DIR}/launchers)
file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/mpirun "#!/bin/sh\nexec '${MPIEXEC_EXECUTABLE}' \"$@\"\n")
file(COPY ${CMAKE_CURRENT_BINARY_DIR}/mpirun DESTINATION ${launchers}
     FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)

# Tests run on one host, often with more ranks than cores. None of this belongs on a cluster.
set(test_environment
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_mpi_yield_when_idle=1
    OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_pml=ob1
    OMPI_MCA_btl=self,vader OMPI_MCA_ess_singleton_isolated=1 OPENBLAS_NUM_THREADS=1
    PYTHONDONTWRITEBYTECODE=1 PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/support
    VADMM=${PROJECT_BINARY_DIR}/vadmm VADMM_BUILD=${PROJECT_BINARY_DIR}
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe PRTE_MCA_hwloc_default_binding_policy=none
    VADMM_MPI=${mpi_flavour})
find_program(VADMM_USUAL_MPIEXEC mpiexec)
if(NOT MPIEXEC_EXECUTABLE STREQUAL VADMM_USUAL_MPIEXEC)
  list(APPEND test_environment "PATH=${launchers}:$ENV{PATH}")
endif()
if(VADMM_SANITIZE)
  # Open MPI leaks from plug-ins that it has unloaded, which no suppression can name.
  list(APPEND test_environment ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1
       VADMM_SANITIZED=1)
endif()

function(describe_test name labels)
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${test_environment}" LABELS "${labels}"
                       TIMEOUT 600 SKIP_RETURN_CODE 77)
endfunction()

function(read_directive file directive result)
  file(STRINGS ${file} line REGEX "^(//|#) ${directive}: " LIMIT_COUNT 1)
  string(REGEX REPLACE "^[^:]*: " "" line "${line}")
  separate_arguments(line)
  set(${result} "${line}" PARENT_SCOPE)
endfunction()

file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support_sources})
target_include_directories(test_support PUBLIC .)
target_compile_definitions(test_support PUBLIC VADMM_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(test_support PUBLIC vadmm_core ${VADMM_CMOCKA_LIBRARY})

# jobs/fuzz.sh links this with libFuzzer; compiling it here keeps it under the usual checks.
add_library(fuzz_entry OBJECT io/fuzz/entry.c)
target_link_libraries(fuzz_entry PRIVATE test_support)

file(GLOB c_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */test_*.c)
foreach(file ${c_tests})
  string(REGEX REPLACE "/test_(.*)\\.c$" "_\\1" name ${file})
  add_executable(${name} ${file})
  target_link_libraries(${name} PRIVATE test_support)
  read_directive(${file} Ranks rank_counts)
  if(NOT rank_counts)
    set(rank_counts 1)
  endif()
  foreach(ranks ${rank_counts})
    add_test(NAME ${name}_on_${ranks}
             COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:${name}>)
    describe_test(${name}_on_${ranks} unit)
    # Ranks that yield to one another crawl beside a test that does not.
    set_tests_properties(${name}_on_${ranks} PROPERTIES PROCESSORS ${ranks})
  endforeach()
endforeach()

file(GLOB python_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */test_*.py)
foreach(file ${python_tests})
  string(REGEX REPLACE "/test_(.*)\\.py$" "_\\1" name ${file})
  read_directive(${file} Labels labels)
  add_test(NAME ${name} COMMAND ${VADMM_PYTHON} -m pytest -q -rs -p no:cacheprovider
                                -p ctest_skips ${CMAKE_CURRENT_SOURCE_DIR}/${file})
  describe_test(${name} "program;${labels}")
endforeach()

file(GLOB declarations CONFIGURE_DEPENDS */tests.cmake)
foreach(file ${declarations})
  include(${file})
endforeach()
