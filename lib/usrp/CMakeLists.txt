# SPDX-License-Identifier: GPL-3.0-or-later
find_library(GNURADIO_UHD_LIBRARY gnuradio-uhd)
if(NOT GNURADIO_UHD_LIBRARY)
  message(STATUS "gr-uhd's library is missing, so the burst sender and the direct streams are not built")
  return()
endif()

pybind11_add_module(_usrp NO_EXTRAS burst_sender.cc burst_writer.cc module.cc usrp_streams.cc)
target_include_directories(_usrp SYSTEM PRIVATE ${UHD_INCLUDE_DIRS})
target_link_libraries(_usrp PRIVATE gnuradio-beamshare ${GNURADIO_UHD_LIBRARY} ${UHD_LIBRARIES})
target_compile_options(_usrp PRIVATE -O1) # UHD does the work on the samples
set_target_properties(_usrp PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${staged_package})
beamshare_install_optional(_usrp ${package_dir})
