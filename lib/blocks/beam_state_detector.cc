#include <gnuradio/beamshare/beam_state_detector.h>

#include "block_support.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare {

namespace {

class beam_state_detector_impl final : public beam_state_detector
{
public:
    beam_state_detector_impl(const kernel::sensing_model& model,
                             const kernel::detector_options& options)
        : sync_block("beam_state_detector", streams(0), streams(0)),
          d_detector(model, options),
          d_needs_covariance(kernel::state_detector::needs_covariance(options.method)),
          d_covariance_size((d_needs_covariance ? model.subcarriers() : 1) *
                            model.antennas() * model.antennas())
    {
        set_input_signature(ports(d_needs_covariance ? 2 : 1,
                                  { model.secondary_beams() * sizeof(float),
                                    d_covariance_size * sizeof(gr_complex) }));
        set_output_signature(
            ports(1, { model.states() * sizeof(float), sizeof(int32_t) }));
        set_tag_propagation_policy(TPP_DONT);
        set_min_buffers(*this, min_slot_items);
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
        const size_t beams = d_detector.model().secondary_beams();
        const size_t states = d_detector.model().states();
        const float* energy = static_cast<const float*>(in[0]) + index * beams;
        const gr_complex* covariance =
            d_needs_covariance
                ? static_cast<const gr_complex*>(in[1]) + index * d_covariance_size
                : nullptr;
        float* posterior = static_cast<float*>(out[0]) + index * states;

        slot_label label = d_labels.read(*this, 0, nitems_read(0) + index);
        const int64_t slot = label.slot.value_or(d_last_slot + 1);
        if (slot <= d_last_slot || label.silence)
            d_detector.reset();
        const int64_t elapsed = std::max<int64_t>(slot - d_last_slot, 1);
        d_last_slot = slot;

        if (label.silence) {
            label.state = kernel::no_state;
            std::fill_n(posterior, states, 0.0f);
        } else {
            label.state = d_detector.detect(energy, covariance, elapsed, posterior);
            if (label.state == kernel::no_state)
                label.silence =
                    std::isfinite(std::accumulate(energy, energy + beams, 0.0))
                        ? outcome::no_fit
                        : outcome::not_finite;
        }
        if (out.size() > 1)
            static_cast<int32_t*>(out[1])[index] = *label.state;
        d_labels.write(*this, 0, nitems_written(0) + index, label);
    }

    kernel::state_detector d_detector;
    const bool d_needs_covariance;
    const size_t d_covariance_size;
    int64_t d_last_slot = -1;
    label_io d_labels;
    failure_guard d_guard;
};

} // namespace

beam_state_detector::sptr
beam_state_detector::make(const kernel::sensing_model& model,
                          const kernel::detector_options& options)
{
    return gnuradio::make_block_sptr<beam_state_detector_impl>(model, options);
}

} // namespace gr::beamshare
