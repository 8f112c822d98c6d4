// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/link_table.h>

namespace gr::beamshare::kernel {

//! Row `beam` of a link table's [beam, cell] gains, which may have no cell.
inline const double* row_of(const tensor<double, 2>& gains, size_t beam)
{
    return gains.data() + beam * gains.extent(1);
}

//! after[i] = before[i] + scale * row[i]. `before` may equal `after`.
void add_scaled(
    const double* before, double scale, const double* row, double* after, size_t count);

} // namespace gr::beamshare::kernel
