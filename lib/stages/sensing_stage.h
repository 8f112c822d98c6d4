// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../kernel/samples/stream_clock.h"

#include <gnuradio/beamshare/beam_energy.h>
#include <gnuradio/beamshare/slot_label.h>

#include <atomic>
#include <mutex>

namespace gr::beamshare {

//! Cuts antenna streams into slots and measures each sensing window. See beam_energy.
class sensing_stage
{
public:
    sensing_stage(const kernel::slot_timing& timing,
                  const kernel::meter_options& meter,
                  const receiver_options& receiver);

    size_t antennas() const { return d_meter.antennas(); }
    size_t beams() const { return d_meter.beams(); }
    size_t covariance_size() const { return d_meter.covariance_size(); }
    //! If so, pass each slot on before the next call of sense(), which may take long.
    bool follows_clock() const { return d_slots != nullptr; }

    //! Offers in[antenna][0 .. count), which are the streams' items from `first` on.
    void offer(const void* const* in, uint64_t first, size_t count);
    //! Adds one antenna's tags on the offered samples.
    void add_tags(size_t port, const std::vector<gr::tag_t>& tags);
    /*!
     * Takes offered samples until a slot's window ends, or else all of them.
     * \param covariance may be null
     * \return the label of that slot, whose measurements have then been written
     */
    std::optional<slot_label> sense(float* energy, gr_complex* covariance);
    //! Of the offered samples. The rest must be offered again.
    size_t taken() const { return d_at - d_first; }

    // These four are safe in any thread.
    void mark_stale() { d_stale = true; }
    uint64_t discontinuities() const { return d_discontinuities; }
    uint64_t skipped_slots() const { return d_skipped; }
    kernel::clock_report clock() const;

private:
    struct port_tag {
        size_t port;
        gr::tag_t tag;
    };

    bool step(uint64_t end);
    void measure(int64_t position, int64_t count);
    void apply(const port_tag& found);
    void re_anchor(uint64_t offset, const kernel::device_time& time);
    void note_frequency(size_t port, uint64_t offset, double hertz);
    bool may_open(int64_t slot, int64_t position) const;
    void open(int64_t slot, int64_t start, int64_t position);
    void void_window(outcome reason);
    void finish(float* energy, gr_complex* covariance);

    const pmt::pmt_t d_rx_time = pmt::mp("rx_time"), d_rx_rate = pmt::mp("rx_rate"),
                     d_rx_freq = pmt::mp("rx_freq");
    const kernel::slot_timing d_timing;
    const receiver_options d_receiver;
    kernel::energy_meter d_meter;
    const std::vector<kernel::nr::window_run> d_runs; // what is measured of the window
    const int64_t d_window;
    kernel::stream_clock d_clock;
    std::vector<double> d_frequency; // per port; 0 until known
    std::optional<int64_t> d_settled_tick;
    slot_label d_label;  // of the open window, or else of the last one
    int64_t d_start = 0; // its first tick
    kernel::clock_verdict d_verdict = kernel::clock_verdict::send;
    bool d_open = false, d_jumped = false;

    std::unique_ptr<kernel::slot_planner> d_slots; // with follow_clock or a frame
    mutable std::mutex d_report_mutex;
    kernel::clock_report d_report;

    // The offer: items [d_first, d_last), taken up to d_at.
    const void* const* d_in = nullptr;
    uint64_t d_first = 0, d_at = 0, d_last = 0;
    double d_offered_s = 0;
    std::vector<port_tag> d_tags;
    size_t d_next_tag = 0;

    std::atomic<bool> d_stale{ false };
    std::atomic<uint64_t> d_discontinuities{ 0 }, d_skipped{ 0 };
};

} // namespace gr::beamshare
