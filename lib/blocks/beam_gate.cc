// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/beam_gate.h>

#include "gate_ports.h"

#include <algorithm>

namespace gr::beamshare {

namespace {

class beam_gate_impl final : public beam_gate
{
public:
    beam_gate_impl(const kernel::slot_timing& timing,
                   size_t beams,
                   const gate_options& options)
        : block("beam_gate", streams(0), streams(0)),
          d_stage(timing, beams, options),
          d_ports(*this, d_guard, d_stage, { 1, beams, beams })
    {
        set_input_signature(
            ports(1 + beams, with_streams({ beams * sizeof(float) }, beams)));
        set_output_signature(streams(beams));
        set_tag_propagation_policy(TPP_DONT);
        // The scheduler sizes input buffers as twice the inverse of this.
        set_relative_rate(1, d_ports.input_chunk());
    }

    void set_armed(bool armed) override { d_stage.set_armed(armed); }
    bool armed() const override { return d_stage.armed(); }
    std::map<std::string, uint64_t> counts() const override { return d_stage.counts(); }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 0);
        required[0] = d_stage.would_look_ahead() ? 0 : 1;
        d_ports.forecast(required);
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        return d_guard.run(*this, [&] {
            d_ports.look_at(available, in);
            if (available[0] == 0) {
                d_stage.look_ahead(d_ports);
                return 0;
            }
            if (!d_stage.remaining() && !begin_slot(static_cast<const float*>(in[0])))
                return 0;
            const int count = std::min<int64_t>(room, d_stage.remaining());
            d_stage.render(d_ports, count, out.data());
            if (d_ports.finish_piece())
                consume(0, 1);
            return count;
        });
    }

private:
    bool begin_slot(const float* amplitude)
    {
        return d_ports.begin_slot(d_labels.read(*this, 0, nitems_read(0)),
                                  amplitude,
                                  offer_for(amplitude).get());
    }

    // None once a block on the way has changed the amplitudes: it must not be overruled.
    std::shared_ptr<const beam_offer> offer_for(const float* amplitude)
    {
        get_tags_in_window(d_tags, 0, 0, 1, beam_offer::key());
        const auto offer = d_tags.size() == 1
                               ? std::dynamic_pointer_cast<beam_offer>(d_tags[0].value)
                               : nullptr;
        const bool unchanged = offer && std::equal(offer->amplitude.begin(),
                                                   offer->amplitude.end(),
                                                   amplitude,
                                                   amplitude + d_stage.beams());
        return unchanged ? offer : nullptr;
    }

    failure_guard d_guard;
    gate_stage d_stage;
    gate_ports d_ports;
    label_io d_labels;
    std::vector<gr::tag_t> d_tags;
};

} // namespace

beam_gate::sptr beam_gate::make(const kernel::slot_timing& timing,
                                size_t beams,
                                const gate_options& options)
{
    return gnuradio::make_block_sptr<beam_gate_impl>(timing, beams, options);
}

} // namespace gr::beamshare
