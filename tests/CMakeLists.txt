# SPDX-License-Identifier: GPL-3.0-or-later
# The kernels from C++, with no scheduler and no Python.
add_executable(test_kernels kernels/test_kernels.cc)
target_link_libraries(test_kernels PRIVATE gnuradio-beamshare)
add_test(NAME kernels COMMAND test_kernels)

if(NOT BEAMSHARE_PYTHON)
  return()
endif()

# One test for each folder. They need the packages of scripts/requirements*.txt.
file(GLOB files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */test_*.py)
list(TRANSFORM files REPLACE "/.*" "" OUTPUT_VARIABLE folders)
list(REMOVE_DUPLICATES folders)
foreach(folder IN LISTS folders)
  add_test(NAME ${folder} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
    COMMAND ${PROJECT_SOURCE_DIR}/scripts/in-build ${PROJECT_BINARY_DIR} ${PYTHON_EXECUTABLE}
            pytest tests/${folder})
endforeach()
