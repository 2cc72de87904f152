cmake_minimum_required(VERSION 3.18)
include(cmake/Prerequisites.cmake)
project(vadmm VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Certified sparse and robust models by consensus ADMM over MPI")

option(VADMM_WERROR "Treat compiler warnings as errors" OFF)
option(VADMM_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(VADMM_SCALAPACK "Use ScaLAPACK; turn it off only to run under SimGrid" ON)
option(VADMM_HDF5 "Read HDF5 files, if the HDF5 library is found" ON)
option(VADMM_LIBRARY "Build libvadmm.so and all else that gets installed" ON)
option(BUILD_TESTING "Build the tests" ON)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)

# Everything below the command line is compiled once, for the library, the program and the tests.
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS src/*.c src/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "/src/(cli|python)/")
if(NOT (VADMM_HDF5 AND HDF5_FOUND))
  list(FILTER core_sources EXCLUDE REGEX "/src/io/hdf5/(hdf5|dataset).c$")
endif()
if(VADMM_FAST_FLOAT_INCLUDE_DIR)
  set_source_files_properties(src/io/text/plain_float.c PROPERTIES COMPILE_DEFINITIONS
                              VADMM_HAVE_FAST_FLOAT)
else()
  list(FILTER core_sources EXCLUDE REGEX "/fast_float.cpp$")
endif()
add_library(vadmm_objects OBJECT ${core_sources})
target_include_directories(vadmm_objects PUBLIC include src)
target_compile_definitions(vadmm_objects PUBLIC _GNU_SOURCE _FILE_OFFSET_BITS=64
                           VADMM_VERSION_TEXT="${PROJECT_VERSION}")
target_link_libraries(vadmm_objects PUBLIC vadmm_dependencies)

add_library(vadmm_core STATIC)
target_link_libraries(vadmm_core PUBLIC vadmm_objects)

file(GLOB cli_sources CONFIGURE_DEPENDS src/cli/*.c)
add_executable(vadmm ${cli_sources})
target_link_libraries(vadmm PRIVATE vadmm_core)
target_compile_definitions(vadmm PRIVATE VADMM_OPEN_MPI_SETTINGS="${open_mpi_settings}")

add_executable(shared_blocks EXCLUDE_FROM_ALL jobs/bench/shared_blocks.c
               jobs/bench/least_times.c)
target_link_libraries(shared_blocks PRIVATE vadmm_core)
# Its own MPI functions must come before those of SimGrid.
target_link_options(shared_blocks PRIVATE -Wl,-Bsymbolic-functions)
# SimGrid loads a program as a library and looks main up.
set_target_properties(vadmm shared_blocks PROPERTIES C_VISIBILITY_PRESET default)

if(VADMM_LIBRARY)
  include(cmake/Install.cmake)
  include(cmake/Package.cmake)
  include(cmake/Python.cmake)
endif()

if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()
