// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/state_detector.h>

#include "../require.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel {
namespace {

//! [source, secondary beam, secondary beam] on subcarrier j; the last source is the
//! noise.
tensor<cdouble, 3> beam_covariances(const sensing_model& model, size_t j)
{
    const size_t noise = model.primary_beams(), beams = model.secondary_beams();
    tensor<cdouble, 2> heard({ noise, beams });
    tensor<cdouble, 3> added({ noise + 1, beams, beams });
    for (size_t l = 0; l < beams; l++)
        for (size_t n = 0; n < model.antennas(); n++) {
            for (size_t k = 0; k < noise; k++)
                heard(k, l) += model.weights(l, n) * model.channel(j, k, n);
            for (size_t m = 0; m < beams; m++)
                added(noise, l, m) +=
                    model.weights(l, n) * std::conj(model.weights(m, n));
        }
    for (size_t k = 0; k < noise; k++)
        for (size_t l = 0; l < beams; l++)
            for (size_t m = 0; m < beams; m++)
                added(k, l, m) = heard(k, l) * std::conj(heard(k, m));
    return added;
}

tensor<double, 2> mean_energies(const sensing_model& model)
{
    tensor<double, 2> mean({ model.primary_beams() + 1, model.secondary_beams() });
    for (size_t j = 0; j < model.subcarriers(); j++) {
        const auto added = beam_covariances(model, j);
        for (size_t source = 0; source < mean.extent(0); source++)
            for (size_t l = 0; l < mean.extent(1); l++)
                mean(source, l) += added(source, l, l).real();
    }
    return mean;
}

} // namespace

void sensing_model::check() const
{
    require(!channel.empty(), "the channel is empty");
    require(primary_beams() <= max_primary_beams,
            "there may be at most ",
            max_primary_beams,
            " primary beams, not ",
            primary_beams());
    require(spread.shape() ==
                std::array{ subcarriers(), primary_beams(), antennas(), antennas() },
            "spread must be [subcarrier, primary beam, antenna, antenna]");
    require(!weights.empty() && weights.extent(1) == antennas(),
            "weights must be [secondary beam, antenna]");
    const auto finite = [](const auto& values) {
        return std::all_of(values.begin(), values.end(), [](cdouble value) {
            return std::isfinite(std::norm(value));
        });
    };
    require(finite(channel) && finite(spread) && finite(weights),
            "the sensing model has a value that is not finite");
    require(noise_mw > 0 && std::isfinite(noise_mw), "noise_mw must be positive");
    require(crosstalk.empty() ||
                (crosstalk.size() == primary_beams() && finite(crosstalk)),
            "crosstalk must be a finite value for each primary beam");
    require(samples > 0, "samples must be at least 1");
}

tensor<double, 2> sensing_model::signatures() const
{
    const auto added = mean_energies(*this);
    tensor<double, 2> energy({ states(), secondary_beams() });
    std::copy_n(&added(primary_beams(), 0), secondary_beams(), energy.data());
    for (size_t k = 0, bit = 1; k < primary_beams(); k++, bit *= 2)
        for (size_t lower = 0; lower < bit; lower++)
            for (size_t l = 0; l < secondary_beams(); l++)
                energy(bit | lower, l) = energy(lower, l) + added(k, l);
    return energy;
}

sensing_model::moments sensing_model::energy_moments() const
{
    const size_t sources = primary_beams() + 1, beams = secondary_beams();
    tensor<double, 4> covariance({ sources, sources, beams, beams });
    for (size_t j = 0; j < subcarriers(); j++) {
        const auto added = beam_covariances(*this, j);
        for (size_t a = 0; a < sources; a++)
            for (size_t b = 0; b < sources; b++)
                for (size_t l = 0; l < beams; l++)
                    for (size_t m = 0; m < beams; m++)
                        covariance(a, b, l, m) +=
                            std::real(added(a, l, m) * std::conj(added(b, l, m))) /
                            samples;
    }
    return { mean_energies(*this), std::move(covariance) };
}

double sensing_model::twin_distance() const
{
    return 0.5 * std::sqrt(static_cast<double>(subcarriers()) / samples);
}

} // namespace gr::beamshare::kernel
