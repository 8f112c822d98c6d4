# SPDX-License-Identifier: GPL-3.0-or-later
# A project of its own, which uses the installed headers and library as any other would.
cmake_minimum_required(VERSION 3.18...3.25)
project(beamshare-live-setters LANGUAGES CXX)

find_package(gnuradio-beamshare REQUIRED)
add_executable(live_setters live_setters.cc)
target_link_libraries(live_setters PRIVATE gnuradio::gnuradio-beamshare)
