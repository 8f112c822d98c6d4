// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/refused_slots.h>

#include "../require.h"

#include <algorithm>

namespace gr::beamshare::kernel {
namespace {

template <class T>
void put_row(tensor<T, 2>& rows, size_t row, const T* values)
{
    std::copy_n(values, rows.extent(1), rows.data() + row * rows.extent(1));
}

template <class T>
tensor<T, 2> first_rows(const tensor<T, 2>& rows, size_t count)
{
    tensor<T, 2> first({ std::min(count, rows.extent(0)), rows.extent(1) });
    std::copy_n(rows.data(), first.size(), first.data());
    return first;
}

} // namespace

refused_slots::refused_slots(size_t capacity, size_t energy_size, size_t covariance_size)
    : d_energy({ capacity, energy_size }), d_covariance({ capacity, covariance_size })
{
    require(capacity > 0, "there must be room for at least one refused slot");
}

void refused_slots::add(const float* energy, const cfloat* covariance)
{
    d_count++;
    const std::unique_lock lock(d_mutex, std::try_to_lock);
    if (!lock)
        return;
    const size_t row = d_kept++ % d_energy.extent(0);
    put_row(d_energy, row, energy);
    if (covariance)
        put_row(d_covariance, row, covariance);
}

std::pair<tensor<float, 2>, tensor<cfloat, 2>> refused_slots::latest() const
{
    const std::lock_guard lock(d_mutex);
    return { first_rows(d_energy, d_kept), first_rows(d_covariance, d_kept) };
}

} // namespace gr::beamshare::kernel
