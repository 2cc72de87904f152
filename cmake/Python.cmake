# The Python package. It holds the library twice, from the same objects: on MPI for `comm=`, and on
# single_rank.c for a process that fits alone. python/ in the build folder can be imported as it is.
set(package ${PROJECT_BINARY_DIR}/python/vadmm)
set(native ${PROJECT_SOURCE_DIR}/src/python/native)

# Takes how to compile from the library's own objects, and none of what they link.
function(compile_as_library target)
  target_include_directories(${target} PRIVATE include src)
  target_include_directories(${target} SYSTEM PRIVATE
                             $<TARGET_PROPERTY:vadmm_dependencies,INTERFACE_INCLUDE_DIRECTORIES>)
  target_compile_definitions(${target} PRIVATE _GNU_SOURCE)
endfunction()

add_library(python_bridge OBJECT ${native}/bridge.c)
compile_as_library(python_bridge)

add_library(python_mpi MODULE $<TARGET_OBJECTS:python_bridge> $<TARGET_OBJECTS:vadmm_objects>)
target_link_libraries(python_mpi PRIVATE vadmm_dependencies)

# ScaLAPACK needs a real MPI, so this one factors by LAPACK.
add_library(python_alone MODULE ${native}/single_rank.c src/linalg/distributed_lapack.c
            $<TARGET_OBJECTS:python_bridge>
            "$<FILTER:$<TARGET_OBJECTS:vadmm_objects>,EXCLUDE,/distributed_(sca)?lapack[.]>")
compile_as_library(python_alone)
set_source_files_properties(${native}/single_rank.c PROPERTIES COMPILE_OPTIONS -Wno-unused-parameter)
get_target_property(libraries vadmm_dependencies INTERFACE_LINK_LIBRARIES)
list(REMOVE_ITEM libraries MPI::MPI_C ${VADMM_SCALAPACK_LIBRARY})
target_link_libraries(python_alone PRIVATE ${libraries})

foreach(kind mpi alone)
  set_target_properties(python_${kind} PROPERTIES OUTPUT_NAME vadmm_${kind} LINKER_LANGUAGE CXX
                        LIBRARY_OUTPUT_DIRECTORY ${package} INSTALL_RPATH_USE_LINK_PATH ON)
  target_link_options(python_${kind} PRIVATE LINKER:-Bsymbolic
                      LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map)
endforeach()
if(NOT VADMM_SANITIZE)
  target_link_options(python_alone PRIVATE LINKER:--no-undefined)
endif()

add_custom_target(python_package DEPENDS python_mpi python_alone)
file(MAKE_DIRECTORY ${package})
file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/src/python/vadmm
     src/python/vadmm/*.py src/python/vadmm/py.typed)
foreach(module ${modules})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/src/python/vadmm/${module} ${package}/${module} SYMBOLIC)
endforeach()

if(SKBUILD)
  install(TARGETS python_mpi python_alone DESTINATION vadmm COMPONENT python)
endif()
