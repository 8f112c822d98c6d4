# SPDX-License-Identifier: GPL-3.0-or-later
# UHD loads every file in a module folder, so the plug-in has one to itself.
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(beamshare-virtual-usrp MODULE ${sources})
target_include_directories(beamshare-virtual-usrp SYSTEM PRIVATE ${UHD_INCLUDE_DIRS})
target_compile_options(beamshare-virtual-usrp PRIVATE -fcx-fortran-rules)
target_link_libraries(beamshare-virtual-usrp
  PRIVATE gnuradio-beamshare Volk::volk ${UHD_LIBRARIES})
set_target_properties(beamshare-virtual-usrp PROPERTIES
  LIBRARY_OUTPUT_DIRECTORY ${staged_package}/uhd_modules)
beamshare_install_optional(beamshare-virtual-usrp ${package_dir}/uhd_modules)
