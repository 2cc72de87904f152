# Each cache variable below can be set to point at a site's own modules.
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI COMPONENTS C)
find_package(ZLIB)
find_package(OpenMP COMPONENTS C)
find_package(Threads)

if(MPI_C_FOUND)
  include(CheckSymbolExists)
  set(CMAKE_REQUIRED_INCLUDES ${MPI_C_INCLUDE_DIRS})
  check_symbol_exists(OPEN_MPI mpi.h VADMM_OPEN_MPI)
  unset(CMAKE_REQUIRED_INCLUDES)
endif()
set(mpi_flavour mpich)
if(VADMM_OPEN_MPI)
  set(mpi_flavour openmpi)
endif()

# The program looks there for the site's choice of network, before it makes one of its own.
set(open_mpi_settings /etc/openmpi)
if(VADMM_OPEN_MPI)
  get_filename_component(mpi_programs "${MPI_C_COMPILER}" DIRECTORY)
  find_program(VADMM_OMPI_INFO ompi_info HINTS ${mpi_programs})
  execute_process(COMMAND ${VADMM_OMPI_INFO} --path sysconfdir --parsable OUTPUT_VARIABLE paths
                  ERROR_QUIET)
  if(paths MATCHES "sysconfdir:([^\n]+)")
    set(open_mpi_settings ${CMAKE_MATCH_1})
  endif()
endif()

find_library(VADMM_BLAS_LIBRARY NAMES openblas)
find_path(VADMM_CBLAS_INCLUDE_DIR cblas.h PATH_SUFFIXES openblas)
# Some builds of OpenBLAS carry LAPACKE themselves.
find_library(VADMM_LAPACKE_LIBRARY NAMES lapacke openblas)
find_path(VADMM_LAPACKE_INCLUDE_DIR lapacke.h PATH_SUFFIXES openblas)
find_library(VADMM_JANSSON_LIBRARY NAMES jansson)
find_path(VADMM_JANSSON_INCLUDE_DIR jansson.h)
find_path(VADMM_RANDOM123_INCLUDE_DIR Random123/philox.h)
find_path(VADMM_FAST_FLOAT_INCLUDE_DIR fast_float/fast_float.h)
if(VADMM_SCALAPACK)
  # Debian's CMake package for ScaLAPACK is broken, so look for the library itself.
  # One that was built for another MPI links, and then crashes. A site's own comes first.
  find_library(VADMM_SCALAPACK_LIBRARY NAMES scalapack-${mpi_flavour} scalapack NAMES_PER_DIR)
  need(ScaLAPACK VADMM_SCALAPACK_LIBRARY)
endif()

need(MPI MPI_C_FOUND)
need(zlib ZLIB_FOUND)
need(OpenMP OpenMP_C_FOUND Threads_FOUND)
need(OpenBLAS VADMM_BLAS_LIBRARY VADMM_CBLAS_INCLUDE_DIR)
need(LAPACKE VADMM_LAPACKE_LIBRARY VADMM_LAPACKE_INCLUDE_DIR)
need(Jansson VADMM_JANSSON_LIBRARY VADMM_JANSSON_INCLUDE_DIR)
need(Random123 VADMM_RANDOM123_INCLUDE_DIR)
stop_if_missing(${missing})

add_library(vadmm_dependencies INTERFACE)
target_include_directories(vadmm_dependencies SYSTEM INTERFACE
  ${VADMM_CBLAS_INCLUDE_DIR} ${VADMM_LAPACKE_INCLUDE_DIR} ${VADMM_JANSSON_INCLUDE_DIR}
  ${VADMM_RANDOM123_INCLUDE_DIR})

# Ubuntu 22.04 has no package of it.
if(VADMM_FAST_FLOAT_INCLUDE_DIR)
  target_include_directories(vadmm_dependencies SYSTEM INTERFACE ${VADMM_FAST_FLOAT_INCLUDE_DIR})
else()
  message(WARNING "fast_float was not found, so numbers of over 15 digits will be read slowly.")
endif()

if(VADMM_SCALAPACK)
  target_link_libraries(vadmm_dependencies INTERFACE ${VADMM_SCALAPACK_LIBRARY})
  target_compile_definitions(vadmm_dependencies INTERFACE VADMM_HAVE_SCALAPACK)
endif()

if(VADMM_HDF5)
  # Each rank reads for itself, so a serial build will do. HDF5_ROOT points at another one.
  find_package(HDF5 1.10 COMPONENTS C)
  if(HDF5_FOUND)
    target_include_directories(vadmm_dependencies SYSTEM INTERFACE ${HDF5_C_INCLUDE_DIRS})
    target_link_libraries(vadmm_dependencies INTERFACE ${HDF5_C_LIBRARIES})
    set_source_files_properties(src/io/hdf5/absent.c PROPERTIES COMPILE_DEFINITIONS VADMM_HAVE_HDF5)
  else()
    message(WARNING "The HDF5 library was not found, so this build will not read HDF5 files.")
  endif()
endif()

target_link_libraries(vadmm_dependencies INTERFACE MPI::MPI_C ${VADMM_LAPACKE_LIBRARY}
                      ${VADMM_BLAS_LIBRARY} ${VADMM_JANSSON_LIBRARY} ZLIB::ZLIB
                      OpenMP::OpenMP_C Threads::Threads m)
