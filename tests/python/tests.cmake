# These import the package from the build folder. An interpreter without the sanitizers' run-time
# library cannot load one that was built with them.
if(VADMM_SANITIZE OR NOT VADMM_LIBRARY)
  get_directory_property(names TESTS)
  list(FILTER names INCLUDE REGEX "^python_")
  set_tests_properties(${names} PROPERTIES DISABLED ON)
endif()
