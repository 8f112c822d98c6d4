// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "converters.h"
#include "description.h"
#include "device_clock.h"
#include "record.h"
#include "shared_air.h"

#include <uhd/stream.hpp>

#include <algorithm>
#include <cmath>
#include <deque>
#include <functional>
#include <random>

namespace gr::beamshare::virtual_usrp {

using samples = kernel::tensor<cfloat, 2>; // [channel, sample]

constexpr size_t max_packet = 2048; // samples

//! As UHD's converter does it: I and Q apart, and NaN to negative full scale.
inline cfloat saturated(cfloat sample)
{
    const auto limit = [](float x) { return x > -1 ? std::min(x, 1.0f) : -1.0f; };
    return { limit(sample.real()), limit(sample.imag()) };
}

//! What is left of a sample after the link's 16 bits.
inline cfloat as_sc16(cfloat sample)
{
    constexpr float steps = 32767;
    return { std::rint(sample.real() * steps) / steps,
             std::rint(sample.imag() * steps) / steps };
}

enum direction { rx, tx };
//! What the antenna cables lead to. User register 0 selects it.
enum class wiring { antennas, splitter, combiner };

struct oscillator {
    double hertz = 0;
    double phase = 0; // radians
};

//! The settings of one channel in one direction.
struct chain {
    double gain_db = 0;
    double dsp_hz = 0;    // as asked for
    bool on_array = true; // the port is TX/RX
    oscillator before, after;
    int64_t retuned_tick = 0;

    const oscillator& at(int64_t tick) const
    {
        return tick < retuned_tick ? before : after;
    }
};

//! Samples at the transmit connectors, in sqrt(mW).
struct emission {
    int64_t tick;
    samples values;

    int64_t end() const { return tick + values.extent(1); }
};

//! What the device and its streamers share.
class board
{
public:
    explicit board(const std::string& description_path);

    void tune(direction side, size_t channel, double hertz);
    //! Changes the clock or the rate. The tick count stays, so device time may jump.
    void reconfigure(const std::function<void(converters&)>& change);
    //! The band's centre less the LO's frequency.
    double shift_hz(direction side, size_t channel) const;
    //! Of a channel's samples from `tick` on, with the errors of the clock.
    placement place(direction side, size_t channel, int64_t tick);
    //! From sqrt(mW) to full scale on receive, and the reverse on transmit.
    cfloat response(direction side, size_t channel, int64_t tick) const;
    //! Seconds for which a stall that is listed under `name` still holds up `tick`.
    double stall_left(const char* name, int64_t tick);

    const description given;
    const size_t channels;
    const double transport_s; // each way between the host and the radio
    const bool quantised;
    device_clock clock;
    record log;
    std::optional<shared_air> shared; // if other radios are on its air
    std::atomic<wiring> wired{ wiring::antennas };
    std::atomic<int64_t> stream_start{ 0 }; // faults are timed from this tick

    std::mutex mutex; // guards all that follows
    converters dsp;
    std::array<std::vector<chain>, 2> chains;
    uhd::time_spec_t command_time; // 0 for at once
    std::deque<emission> on_air;

private:
    double draw_phase(bool timed);

    std::array<kernel::tensor<cfloat, 1>, 2> d_responses; // at a gain of 0 dB
    std::map<std::string, std::vector<double>, std::less<>> d_stalls;
    const double d_stall_s;
    std::mt19937_64 d_random;
};

uhd::rx_streamer::sptr make_receiver(std::shared_ptr<board> device,
                                     const uhd::stream_args_t& args);
uhd::tx_streamer::sptr make_transmitter(std::shared_ptr<board> device,
                                        const uhd::stream_args_t& args);

} // namespace gr::beamshare::virtual_usrp
