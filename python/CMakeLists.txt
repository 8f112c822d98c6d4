# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_native NO_EXTRAS ${sources})
target_link_libraries(_native PRIVATE gnuradio-beamshare)
target_compile_options(_native PRIVATE -O1) # glue only; halves the build time
target_compile_definitions(_native PRIVATE BEAMSHARE_VERSION="${PROJECT_VERSION}")
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${staged_package})
beamshare_set_rpath(_native ${package_dir})

file(MAKE_DIRECTORY ${staged_package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/beamshare beamshare/*)
list(REMOVE_ITEM entries __pycache__)
foreach(entry IN LISTS entries)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/beamshare/${entry} ${staged_package}/${entry}
       SYMBOLIC)
endforeach()

# A pybind11 or compiler mismatch shows only on import, so make it fail the build.
if(NOT BEAMSHARE_SANITIZE AND NOT CMAKE_CROSSCOMPILING)
  add_custom_command(TARGET _native POST_BUILD
    COMMAND ${PYTHON_EXECUTABLE} -E -B -c "import _native"
    WORKING_DIRECTORY ${staged_package} VERBATIM)
endif()

install(TARGETS _native LIBRARY DESTINATION ${package_dir})
install(DIRECTORY beamshare/ DESTINATION ${package_dir} PATTERN __pycache__ EXCLUDE)

# pip writes its own launcher.
if(NOT SKBUILD)
  get_filename_component(site_dir ${GR_PYTHON_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
  file(RELATIVE_PATH site_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${site_dir})
  configure_file(launcher.in ${PROJECT_BINARY_DIR}/install/beamshare @ONLY)
  install(PROGRAMS ${PROJECT_BINARY_DIR}/install/beamshare DESTINATION ${CMAKE_INSTALL_BINDIR})
endif()
