#include <gnuradio/beamshare/beam_state_detector.h>

#include "../kernel/require.h"
#include "block_support.h"
#include "learner_link.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::beamshare {

namespace {

struct revised_detector {
    revised_detector(const kernel::sensing_model& model,
                     const kernel::detector_options& options,
                     long revision_)
        : kernel(model, options), revision(revision_)
    {
    }

    kernel::state_detector kernel;
    const long revision;
};

class beam_state_detector_impl final : public beam_state_detector
{
public:
    beam_state_detector_impl(const kernel::sensing_model& model,
                             const kernel::detector_options& options,
                             const adaptation_options& adaptation)
        : sync_block("beam_state_detector", streams(0), streams(0)),
          d_latest(std::make_shared<revised_detector>(model, options, 0)),
          d_shape(model.channel.shape(), model.secondary_beams()),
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
        if (adaptation.learner) {
            require(d_needs_covariance, "adapting needs a detector of the covariance");
            d_link = std::make_unique<learner_link>(adaptation, model);
        }
    }

    bool start() override
    {
        if (d_link)
            d_link->start();
        return true;
    }

    bool stop() override
    {
        if (d_link) {
            d_link->stop();
            d_guard.run(*this, [&] {
                d_link->detector(d_revision, d_last_slot); // throws the learner's error
                return 0;
            });
        }
        return true;
    }

    void set_model(const kernel::sensing_model& model,
                   const kernel::detector_options& options,
                   long revision) override
    {
        auto next = std::make_shared<revised_detector>(model, options, revision);
        require(std::pair(model.channel.shape(), model.secondary_beams()) == d_shape &&
                    (d_needs_covariance ||
                     !kernel::state_detector::needs_covariance(options.method)),
                "the sizes of the detector's ports cannot change once the block exists");
        std::atomic_store(&d_latest, std::move(next));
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
        const auto latest = std::atomic_load(&d_latest);
        if (std::exchange(d_revision, latest->revision) != latest->revision)
            add_item_tag(
                0, nitems_written(0) + index, d_revision_key, pmt::from_long(d_revision));
        kernel::state_detector& detector = latest->kernel;

        const size_t beams = detector.model().secondary_beams();
        const size_t states = detector.model().states();
        const float* energy = static_cast<const float*>(in[0]) + index * beams;
        const gr_complex* covariance =
            d_needs_covariance
                ? static_cast<const gr_complex*>(in[1]) + index * d_covariance_size
                : nullptr;
        float* posterior = static_cast<float*>(out[0]) + index * states;

        slot_label label = d_labels.read(*this, 0, nitems_read(0) + index);
        const int64_t slot = label.slot.value_or(d_last_slot + 1);
        const bool finite = std::isfinite(std::accumulate(energy, energy + beams, 0.0));
        const auto adapted = d_link ? d_link->detector(d_revision, slot) : nullptr;
        if (slot <= d_last_slot || label.silence || !finite)
            adapted ? adapted->reset() : detector.reset();
        const int64_t elapsed = std::max<int64_t>(slot - d_last_slot, 1);
        d_last_slot = slot;

        if (!label.silence && !finite)
            label.silence = outcome::not_finite;
        const bool sensed = !label.silence;
        if (sensed && d_link && !adapted)
            label.silence = outcome::listening;

        if (label.silence) {
            label.state = kernel::no_state;
            std::fill_n(posterior, states, 0.0f);
        } else {
            label.state = adapted
                              ? adapted->detect(energy, covariance, elapsed, posterior)
                              : detector.detect(energy, covariance, elapsed, posterior);
            if (label.state == kernel::no_state)
                label.silence = outcome::no_fit;
        }
        if (sensed && d_link)
            d_link->add(slot, covariance);
        if (out.size() > 1)
            static_cast<int32_t*>(out[1])[index] = *label.state;
        d_labels.write(*this, 0, nitems_written(0) + index, label);
    }

    std::shared_ptr<revised_detector> d_latest; // swapped whole; only work() detects
    const std::pair<std::array<size_t, 3>, size_t> d_shape;
    const bool d_needs_covariance;
    const size_t d_covariance_size;
    const pmt::pmt_t d_revision_key = pmt::mp("revision");
    long d_revision = 0; // of the last slot
    int64_t d_last_slot = -1;
    std::unique_ptr<learner_link> d_link; // null unless adapting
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
