// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/tensor.h>

namespace gr::beamshare::kernel {

/*!
 * The locations of one station, grouped by their strongest beam and laid out for SIMD.
 * A cell is one location under one draw of the gains. Padding cells weigh nothing.
 */
struct link_table {
    static constexpr size_t group_multiple = 8;
    static constexpr int padding = -1;

    struct group {
        size_t draw, beam, begin, end;
        double weight; //!< of all its cells; positive
    };

    /*!
     * \param station [draw, location, beam] gains of the serving station
     * \param other the same for the station that interferes
     * \param draws how many of the draws to take
     * \param min_gain locations whose strongest beam is weaker are left out
     */
    link_table(const tensor<double, 3>& station,
               const tensor<double, 3>& other,
               const std::vector<double>& location_weights,
               size_t draws,
               double min_gain);

    //! The first four arguments above.
    struct source {
        const tensor<double, 3>&station, &other;
        const std::vector<double>& location_weights;
        size_t draws;
    };
    //! The draws of several sources in turn. Each numbers its own locations.
    link_table(const std::vector<source>& sources, double min_gain);

    size_t cells() const { return location.size(); }

    std::vector<group> groups;
    std::vector<int> location;  //!< [cell]
    std::vector<double> weight; //!< [cell]
    std::vector<double> wanted; //!< [cell] gain of the serving beam
    tensor<double, 2> sibling;  //!< [station's beam, cell]; 0 for the serving beam
    tensor<double, 2> foreign;  //!< [other station's beam, cell]
};

} // namespace gr::beamshare::kernel
