# Each example sees only the public headers and the shared library, and checks its own result.
if(VADMM_LIBRARY)
  file(GLOB examples CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/docs/examples/*.c)
  foreach(file ${examples})
    get_filename_component(name ${file} NAME_WE)
    add_executable(example_${name} ${file})
    target_link_libraries(example_${name} PRIVATE vadmm_library m)
    add_test(NAME example_${name} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 3
                                          $<TARGET_FILE:example_${name}>)
    describe_test(example_${name} example)
  endforeach()
endif()

# Only check.sh builds this file; the target puts it in the compilation database for clang-tidy.
add_library(outside_line OBJECT EXCLUDE_FROM_ALL package/outside/line.cpp)
target_link_libraries(outside_line PRIVATE vadmm_objects)
target_compile_definitions(outside_line PRIVATE OMPI_SKIP_MPICXX)
