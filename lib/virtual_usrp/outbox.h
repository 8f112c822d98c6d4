// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/tensor.h>

#include <atomic>
#include <cmath>
#include <complex>
#include <cstdint>
#include <string>
#include <vector>

namespace gr::beamshare::virtual_usrp {

//! When and where a run of samples is on a shared air, by the air's own clock.
struct placement {
    double start_s, rate, centre_hz;
};

/*!
 * What one radio has put on a shared air: a ring of pieces in a file that every radio
 * maps. Nobody ever waits for anybody. One word holds both the number of pieces and the
 * time up to which somebody has listened, so a piece is heard by all radios or by none.
 */
class outbox
{
public:
    static constexpr size_t piece_samples = 256;

    struct piece {
        placement at;
        uint64_t count;

        double end_s() const { return count ? at.start_s + count / at.rate : -HUGE_VAL; }
        const std::complex<float>* row(size_t antenna) const
        {
            return reinterpret_cast<const std::complex<float>*>(this + 1) +
                   antenna * piece_samples;
        }
    };

    outbox(const std::string& path, size_t antennas);
    outbox(const outbox&) = delete;
    ~outbox();

    size_t antennas() const { return d_antennas; }

    //! Makes this the only sender, until it is destroyed. False if there is another.
    bool claim();
    //! False, and nothing is sent, if somebody has already listened beyond its start.
    bool send(const placement& at, const kernel::tensor<std::complex<float>, 2>& values);
    //! The pieces between two times, in order. Times must not go back from call to call.
    std::vector<const piece*> listen(double from_s, double until_s);

private:
    std::atomic<uint64_t>& word() const;
    piece* piece_at(uint64_t index) const;

    const size_t d_antennas, d_piece_bytes, d_bytes;
    int d_file;
    char* d_memory;
    uint64_t d_cursor = 0; // the first piece that may still matter
};

} // namespace gr::beamshare::virtual_usrp
