// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/beam_state_detector.h>

#include "../stages/detection_stage.h"
#include "block_support.h"

namespace gr::beamshare {

namespace {

class beam_state_detector_impl final : public beam_state_detector
{
public:
    beam_state_detector_impl(const kernel::sensing_model& model,
                             const kernel::detector_options& options,
                             const adaptation_options& adaptation)
        : sync_block("beam_state_detector", streams(0), streams(0)),
          d_stage(model, options, adaptation)
    {
        set_input_signature(ports(d_stage.needs_covariance() ? 2 : 1,
                                  { d_stage.beams() * sizeof(float),
                                    d_stage.covariance_size() * sizeof(gr_complex) }));
        set_output_signature(
            ports(1, { d_stage.posterior_size() * sizeof(float), sizeof(int32_t) }));
        set_tag_propagation_policy(TPP_DONT);
        set_min_buffers(*this, min_slot_items);
    }

    bool start() override
    {
        d_stage.start();
        return true;
    }

    bool stop() override
    {
        d_guard.finish(*this, [&] { d_stage.stop(); });
        return true;
    }

    void set_model(const kernel::sensing_model& model,
                   const kernel::detector_options& options,
                   long revision) override
    {
        d_stage.set_model(model, options, revision);
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        return d_guard.run(*this, [&] {
            for (int i = 0; i < count; i++)
                detect(in, out, i);
            return count;
        });
    }

private:
    void detect(gr_vector_const_void_star& in, gr_vector_void_star& out, size_t index)
    {
        const uint64_t offset = nitems_written(0) + index;
        const long revision = d_stage.revision();
        slot_label label = d_labels.read(*this, 0, nitems_read(0) + index);
        d_stage.detect(label,
                       item<const float>(in, 0, index * d_stage.beams()),
                       item<const gr_complex>(in, 1, index * d_stage.covariance_size()),
                       item<float>(out, 0, index * d_stage.posterior_size()));
        if (auto* state = item<int32_t>(out, 1, index))
            *state = *label.state;
        if (d_stage.revision() != revision)
            add_item_tag(0, offset, d_revision_key, pmt::from_long(d_stage.revision()));
        d_labels.write(*this, 0, offset, label);
    }

    detection_stage d_stage;
    const pmt::pmt_t d_revision_key = pmt::mp("revision");
    label_io d_labels;
    failure_guard d_guard;
};

} // namespace

beam_state_detector::sptr
beam_state_detector::make(const kernel::sensing_model& model,
                          const kernel::detector_options& options)
{
    return make(model, options, {});
}

beam_state_detector::sptr
beam_state_detector::make(const kernel::sensing_model& model,
                          const kernel::detector_options& options,
                          const adaptation_options& adaptation)
{
    return gnuradio::make_block_sptr<beam_state_detector_impl>(
        model, options, adaptation);
}

} // namespace gr::beamshare
