# One message for all that is missing. This file comes before project(), which needs the compilers.
function(stop_if_missing)
  if(NOT ARGN)
    return()
  endif()
  list(JOIN ARGN ", " names)
  message(FATAL_ERROR
          "vadmm cannot be built without: ${names}. On Debian or Ubuntu, this installs all it needs:\n"
          "  sudo apt-get install gcc g++ openmpi-bin libopenmpi-dev libopenblas-dev liblapacke-dev "
          "libscalapack-openmpi-dev libjansson-dev zlib1g-dev librandom123-dev libfast-float-dev\n"
          "docs/cluster.md says how to use a site's own libraries.")
endfunction()

if(NOT (CMAKE_C_COMPILER OR DEFINED ENV{CC} OR CMAKE_TOOLCHAIN_FILE))
  find_program(VADMM_ANY_C_COMPILER NAMES cc gcc clang icx)
  mark_as_advanced(VADMM_ANY_C_COMPILER)
  if(NOT VADMM_ANY_C_COMPILER)
    stop_if_missing("a C compiler")
  endif()
endif()
if(NOT (CMAKE_CXX_COMPILER OR DEFINED ENV{CXX} OR CMAKE_TOOLCHAIN_FILE))
  find_program(VADMM_ANY_CXX_COMPILER NAMES c++ CC g++ clang++ icpx)
  mark_as_advanced(VADMM_ANY_CXX_COMPILER)
  if(NOT VADMM_ANY_CXX_COMPILER)
    stop_if_missing("a C++ compiler")
  endif()
endif()

# need(NAME VARIABLE...) adds NAME to the list `missing` unless every variable is true.
macro(need name)
  foreach(variable ${ARGN})
    if(NOT ${variable} AND NOT "${name}" IN_LIST missing)
      list(APPEND missing "${name}")
    endif()
  endforeach()
endmacro()
