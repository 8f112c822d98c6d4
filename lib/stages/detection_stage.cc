// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection_stage.h"

#include "../blocks/learner_link.h"
#include "../kernel/require.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::beamshare {

struct detection_stage::revised_detector {
    revised_detector(const kernel::sensing_model& model,
                     const kernel::detector_options& options,
                     long revision_)
        : kernel(model, options), revision(revision_)
    {
    }

    kernel::state_detector kernel;
    const long revision;
};

detection_stage::detection_stage(const kernel::sensing_model& model,
                                 const kernel::detector_options& options,
                                 const adaptation_options& adaptation)
    : d_latest(std::make_shared<revised_detector>(model, options, 0)),
      d_shape(model.channel.shape(), model.secondary_beams()),
      d_needs_covariance(options.needs_covariance()),
      d_covariance_size((d_needs_covariance ? model.subcarriers() : 1) *
                        model.antennas() * model.antennas()),
      d_posterior_size(model.states()),
      d_refused(adaptation.refused)
{
    if (adaptation.learner) {
        require(d_needs_covariance, "adapting needs a detector of the covariance");
        d_link = std::make_unique<learner_link>(adaptation, model);
    }
}

detection_stage::~detection_stage() = default;

void detection_stage::start()
{
    if (d_link)
        d_link->start();
}

void detection_stage::stop()
{
    if (d_link) {
        d_link->stop();
        d_link->detector(d_revision, d_last_slot);
    }
}

void detection_stage::set_model(const kernel::sensing_model& model,
                                const kernel::detector_options& options,
                                long revision)
{
    auto next = std::make_shared<revised_detector>(model, options, revision);
    require(std::pair(model.channel.shape(), model.secondary_beams()) == d_shape &&
                (d_needs_covariance || !options.needs_covariance()),
            "the sizes of the detector's ports cannot change once the block exists");
    std::atomic_store(&d_latest, std::move(next));
}

void detection_stage::detect(slot_label& label,
                             const float* energy,
                             const gr_complex* covariance,
                             float* posterior)
{
    const auto latest = std::atomic_load(&d_latest);
    d_revision = latest->revision;
    kernel::state_detector& detector = latest->kernel;
    covariance = d_needs_covariance ? covariance : nullptr;

    const int64_t slot = label.slot.value_or(d_last_slot + 1);
    const bool finite = std::isfinite(std::accumulate(energy, energy + beams(), 0.0));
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
        std::fill_n(posterior, d_posterior_size, 0.0f);
    } else {
        label.state = adapted ? adapted->detect(energy, covariance, elapsed, posterior)
                              : detector.detect(energy, covariance, elapsed, posterior);
        if (label.state == kernel::no_state) {
            label.silence = outcome::no_fit;
            if (d_refused)
                d_refused->add(energy, covariance);
        } else {
            label.band_states = adapted ? adapted->band_states() : detector.band_states();
        }
    }
    if (sensed && d_link)
        d_link->add(slot, covariance);
}

} // namespace gr::beamshare
