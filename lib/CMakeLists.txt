# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB sources CONFIGURE_DEPENDS kernel/*/*.cc stages/*.cc blocks/*.cc)
add_library(gnuradio-beamshare SHARED ${sources})
target_include_directories(gnuradio-beamshare PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(gnuradio-beamshare PUBLIC cxx_std_17)
# Both keep NaN and infinity intact; they only drop errno and the C99 complex fix-ups.
target_compile_options(gnuradio-beamshare PRIVATE -fno-math-errno -fcx-fortran-rules)
# Otherwise BEAMSHARE_SIMD cannot inline a function that the library exports.
target_compile_options(gnuradio-beamshare PRIVATE -fno-semantic-interposition)
target_link_libraries(gnuradio-beamshare
  PUBLIC gnuradio::gnuradio-runtime
  PRIVATE gnuradio::gnuradio-fft PkgConfig::FFTW Volk::volk Threads::Threads)

if(SKBUILD)
  install(TARGETS gnuradio-beamshare LIBRARY DESTINATION ${library_dir})
else()
  set_target_properties(gnuradio-beamshare PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
  set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-beamshare)
  install(TARGETS gnuradio-beamshare EXPORT gnuradio-beamshareTargets
          LIBRARY DESTINATION ${library_dir})
  install(EXPORT gnuradio-beamshareTargets NAMESPACE gnuradio:: DESTINATION ${config_dir})
  install(FILES ${PROJECT_SOURCE_DIR}/cmake/gnuradio-beamshareConfig.cmake
          DESTINATION ${config_dir})
  install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
endif()
