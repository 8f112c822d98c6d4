# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18...3.25)
project(gr-beamshare VERSION 0.1.0 LANGUAGES CXX C)

option(BEAMSHARE_WERROR "Treat C++ warnings as errors" OFF)
option(BEAMSHARE_PYTHON "Build the Python package" ON)
option(ENABLE_TESTING "Let ctest run the tests" ON)
set(BEAMSHARE_SANITIZE "" CACHE STRING "Value of -fsanitize=, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

include(GNUInstallDirs)
if(SKBUILD)
  include(cmake/PipChecks.cmake)
endif()

# Before pybind11: GNU Radio selects the interpreter that it belongs to.
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)

# -Wpsabi concerns wide vectors passed between functions, all of which are inlined.
add_compile_options(-Wall -Wextra -Wshadow=local -Wno-psabi)
if(BEAMSHARE_WERROR)
  add_compile_options(-Werror)
endif()
if(BEAMSHARE_SANITIZE)
  add_compile_options(-fsanitize=${BEAMSHARE_SANITIZE} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${BEAMSHARE_SANITIZE})
endif()

# A wheel keeps the libraries inside the package; a cmake install puts them under lib/.
if(SKBUILD)
  set(package_dir gnuradio/beamshare)
  set(library_dir ${package_dir})
  set(share_dir ${SKBUILD_DATA_DIR}/share)
else()
  set(package_dir ${GR_PYTHON_DIR}/gnuradio/beamshare)
  set(library_dir ${CMAKE_INSTALL_LIBDIR})
  set(share_dir ${CMAKE_INSTALL_DATADIR})
endif()
# PYTHONPATH=<build>/python imports this folder, which links to the Python sources.
set(staged_package ${PROJECT_BINARY_DIR}/python/gnuradio/beamshare)

# Lets a target installed in `destination` find our library without ldconfig.
function(beamshare_set_rpath target destination)
  get_filename_component(from ${destination} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
  get_filename_component(to ${library_dir} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
  file(RELATIVE_PATH relative ${from} ${to})
  set_target_properties(${target} PROPERTIES INSTALL_RPATH "$ORIGIN/${relative}")
endfunction()

# For a part that follows UHD's changing interface. Only a strict build stops if it fails.
function(beamshare_install_optional target destination)
  if(NOT BEAMSHARE_WERROR)
    set(launcher "sh \"${PROJECT_SOURCE_DIR}/cmake/tolerate-failure\" ${target}")
    set_target_properties(${target} PROPERTIES
      RULE_LAUNCH_COMPILE "${launcher}" RULE_LAUNCH_LINK "${launcher}")
  endif()
  beamshare_set_rpath(${target} ${destination})
  install(TARGETS ${target} LIBRARY DESTINATION ${destination} OPTIONAL)
endfunction()

add_subdirectory(lib)
if(BEAMSHARE_PYTHON)
  # Blocks derive from GNU Radio's bound classes, so pybind11 must be the one it was built with.
  execute_process(COMMAND gnuradio-config-info --pybind
                  OUTPUT_VARIABLE gnuradio_pybind11 OUTPUT_STRIP_TRAILING_WHITESPACE)
  if(gnuradio_pybind11)
    find_package(pybind11 ${gnuradio_pybind11} EXACT CONFIG QUIET)
  endif()
  if(NOT pybind11_FOUND)
    find_package(pybind11 CONFIG REQUIRED)
  endif()
  add_subdirectory(python)

  find_package(UHD 4.0 QUIET)
  if(UHD_FOUND)
    add_subdirectory(lib/usrp)
    add_subdirectory(lib/virtual_usrp)
  else()
    message(STATUS "UHD's headers are missing, so the parts that need them are not built")
  endif()
  install(DIRECTORY grc/ DESTINATION ${share_dir}/gnuradio/grc/blocks)
  install(DIRECTORY examples/ DESTINATION ${share_dir}/gnuradio/examples/beamshare
          FILES_MATCHING PATTERN "*.grc" PATTERN "*.py")
  install(FILES MANIFEST.yml DESTINATION ${share_dir}/gnuradio/manifests/beamshare
          RENAME MANIFEST-${PROJECT_VERSION}.yml)
endif()

add_custom_target(uninstall COMMAND xargs -d "\\n" -a install_manifest.txt rm -fv VERBATIM)

if(ENABLE_TESTING AND NOT SKBUILD)
  enable_testing()
  add_subdirectory(tests)
endif()
