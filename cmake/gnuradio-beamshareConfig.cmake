# SPDX-License-Identifier: GPL-3.0-or-later
# find_package(gnuradio-beamshare) provides the target gnuradio::gnuradio-beamshare.
include(CMakeFindDependencyMacro)
enable_language(C) # GNU Radio's own config needs it
find_dependency(Gnuradio 3.10 COMPONENTS fft)
include(${CMAKE_CURRENT_LIST_DIR}/gnuradio-beamshareTargets.cmake)
