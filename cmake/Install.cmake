# The shared library, the generated manual, and what `cmake --install` puts where.
include(CMakePackageConfigHelpers)

add_library(vadmm_library SHARED)
target_link_libraries(vadmm_library PRIVATE "$<BUILD_INTERFACE:vadmm_objects>"
                      INTERFACE "$<BUILD_INTERFACE:MPI::MPI_C>")
target_sources(vadmm_library PRIVATE $<TARGET_OBJECTS:vadmm_objects>)
target_include_directories(vadmm_library INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# Hidden visibility alone would still export C++ templates and the resolvers of vectorised loops.
target_link_options(vadmm_library PRIVATE
                    LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map)
# Raise SOVERSION only with a change that breaks programs already linked.
set_target_properties(vadmm_library PROPERTIES OUTPUT_NAME vadmm EXPORT_NAME vadmm
                      VERSION ${PROJECT_VERSION} SOVERSION 0)
# Once installed, both still find the libraries of a site's modules.
set_target_properties(vadmm vadmm_library PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

set(generated ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
add_custom_command(OUTPUT ${generated}/vadmm.1 ${generated}/vadmm.bash DEPENDS vadmm
                   COMMAND vadmm --man-page > ${generated}/vadmm.1
                   COMMAND vadmm --bash-completion > ${generated}/vadmm.bash)
add_custom_target(manual ALL DEPENDS ${generated}/vadmm.1 ${generated}/vadmm.bash)
add_custom_target(installable)
add_dependencies(installable vadmm_library manual)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/vadmm)
configure_file(cmake/vadmmConfig.cmake.in ${generated}/vadmmConfig.cmake @ONLY)
write_basic_package_version_file(${generated}/vadmmConfigVersion.cmake
                                 COMPATIBILITY SameMajorVersion)

# The pkg-config file finds the rest relative to itself, so `--prefix` may be chosen at install.
file(RELATIVE_PATH pc_includedir ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
     ${CMAKE_INSTALL_FULL_INCLUDEDIR})
list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE pc_mpi_cflags)
list(JOIN pc_mpi_cflags " " pc_mpi_cflags)
list(JOIN MPI_C_LIBRARIES " " pc_mpi_libs)
configure_file(cmake/vadmm.pc.in ${generated}/vadmm.pc @ONLY)

install(TARGETS vadmm)
install(TARGETS vadmm_library EXPORT vadmmTargets)
install(EXPORT vadmmTargets NAMESPACE vadmm:: DESTINATION ${package_folder})
install(FILES ${generated}/vadmmConfig.cmake ${generated}/vadmmConfigVersion.cmake
        DESTINATION ${package_folder})
install(FILES ${generated}/vadmm.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(DIRECTORY include/vadmm TYPE INCLUDE)
install(FILES ${generated}/vadmm.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${generated}/vadmm.bash RENAME vadmm
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES README.md TYPE DOC OPTIONAL)
install(FILES LICENSE CITATION.cff TYPE DOC)
install(FILES LICENSE RENAME copyright TYPE DOC)
install(DIRECTORY docs data TYPE DOC)
