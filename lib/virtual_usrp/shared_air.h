// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "description.h"
#include "outbox.h"
#include "record.h"

#include <list>
#include <optional>

namespace gr::beamshare::virtual_usrp {

//! One radio's place in the air that radio/virtual/shared_air.py keeps for several.
//! Times are those of the host's steady clock, and samples are in sqrt(mW).
class shared_air
{
public:
    using samples = kernel::tensor<std::complex<float>, 2>; // [antenna, sample]

    //! Samples beyond the last that `add_heard` needs to have passed.
    static constexpr int64_t lookahead = 32;

    explicit shared_air(const description& given);
    ~shared_air();

    //! False if it came too late, and nobody hears it.
    bool send(placement at, const samples& values);
    //! Tells the air's record of a burst that `send` took.
    //! A `loopback` burst is one that its radio listens to on RX2, to calibrate itself.
    void note_burst(double start_s,
                    double length_s,
                    bool loopback,
                    const std::vector<double>& covariance);
    //! Adds what the other radios sent to the first `count` samples of `sum`.
    void add_heard(placement at, size_t count, samples& sum);

private:
    struct sender {
        sender(const std::string& folder, const std::string& name, size_t antennas)
            : name(name), box(folder + "/" + name + ".samples", antennas)
        {
        }

        const std::string name;
        outbox box;
        kernel::tensor<std::complex<float>, 3> taps; // [our antenna, its antenna, tap]
    };

    double now_s() const;
    void follow_links(double time_s);
    void add_sender(sender& from, const placement& at, size_t count, samples& sum);

    const std::string d_folder, d_node;
    const double d_zero_s, d_rate;
    outbox d_own;
    std::optional<record> d_log;
    std::list<sender> d_others;
    size_t d_revision = 0; // of the next file of links
    std::optional<description> d_next_links;
};

} // namespace gr::beamshare::virtual_usrp
