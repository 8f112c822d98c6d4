#include <gnuradio/beamshare/kernel/state_detector.h>

#include "require.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel {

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
    require(samples > 0, "samples must be at least 1");
}

tensor<double, 2> sensing_model::signatures() const
{
    tensor<double, 2> energy({ states(), secondary_beams() });
    for (size_t l = 0; l < secondary_beams(); l++) {
        energy(0, l) = subcarriers(); // every subcarrier adds its noise
        for (size_t k = 0; k < primary_beams(); k++) {
            double added = 0;
            for (size_t j = 0; j < subcarriers(); j++) {
                cdouble beam = 0;
                for (size_t m = 0; m < antennas(); m++)
                    beam += weights(l, m) * channel(j, k, m);
                added += std::norm(beam);
            }
            const size_t bit = size_t{ 1 } << k;
            for (size_t lower = 0; lower < bit; lower++)
                energy(bit | lower, l) = energy(lower, l) + added;
        }
    }
    return energy;
}

} // namespace gr::beamshare::kernel
