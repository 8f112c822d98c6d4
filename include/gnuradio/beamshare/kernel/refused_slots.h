// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/tensor.h>

#include <atomic>
#include <cstdint>
#include <mutex>
#include <utility>

namespace gr::beamshare::kernel {

//! Keeps the latest slots that fitted no state, so that another thread can ask why.
class refused_slots
{
public:
    //! The sizes are in values per slot. That of the covariance may be 0.
    refused_slots(size_t capacity, size_t energy_size, size_t covariance_size);

    //! Never waits or allocates: while latest() runs, the slot is only counted.
    void add(const float* energy, const cfloat* covariance);

    //! All that have been added.
    uint64_t count() const { return d_count; }
    //! Energies and covariances, [slot, value], in no order.
    std::pair<tensor<float, 2>, tensor<cfloat, 2>> latest() const;

private:
    std::atomic<uint64_t> d_count{ 0 };
    mutable std::mutex d_mutex; // guards all below
    size_t d_kept = 0;
    tensor<float, 2> d_energy;
    tensor<cfloat, 2> d_covariance;
};

} // namespace gr::beamshare::kernel
