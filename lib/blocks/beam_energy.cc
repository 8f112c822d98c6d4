// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/beam_energy.h>

#include "block_support.h"
#include "receive_ports.h"

namespace gr::beamshare {

namespace {

class beam_energy_impl final : public beam_energy
{
public:
    beam_energy_impl(const kernel::slot_timing& timing,
                     const kernel::meter_options& meter,
                     const receiver_options& receiver)
        : block("beam_energy", streams(meter.weights.extent(1)), streams(0)),
          d_stage(timing, meter, receiver),
          d_ports(*this, d_stage)
    {
        set_output_signature(ports(1,
                                   { d_stage.beams() * sizeof(float),
                                     d_stage.covariance_size() * sizeof(gr_complex) }));
        set_tag_propagation_policy(TPP_DONT);
        set_relative_rate(1, receive_ports::preferred_chunk);
        set_min_buffers(*this, min_slot_items);
    }

    void mark_stale() override { d_stage.mark_stale(); }
    uint64_t discontinuities() const override { return d_stage.discontinuities(); }
    uint64_t skipped_slots() const override { return d_stage.skipped_slots(); }
    kernel::clock_report clock() const override { return d_stage.clock(); }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 1);
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        return d_guard.run(*this, [&] {
            d_ports.offer(available, in);
            const int most = d_stage.follows_clock() ? 1 : room;
            int produced = 0;
            while (produced < most && sense(out, produced))
                produced++;
            d_ports.consume();
            return produced;
        });
    }

private:
    bool sense(gr_vector_void_star& out, size_t index)
    {
        const auto label =
            d_stage.sense(item<float>(out, 0, index * d_stage.beams()),
                          item<gr_complex>(out, 1, index * d_stage.covariance_size()));
        if (label)
            d_labels.write(*this, 0, nitems_written(0) + index, *label);
        return label.has_value();
    }

    sensing_stage d_stage;
    receive_ports d_ports;
    label_io d_labels;
    failure_guard d_guard;
};

} // namespace

beam_energy::sptr beam_energy::make(const kernel::slot_timing& timing,
                                    const kernel::meter_options& meter,
                                    const receiver_options& receiver)
{
    return gnuradio::make_block_sptr<beam_energy_impl>(timing, meter, receiver);
}

} // namespace gr::beamshare
