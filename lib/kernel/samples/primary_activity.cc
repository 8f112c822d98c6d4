// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/primary_activity.h>

#include "../require.h"

#include <gnuradio/beamshare/kernel/state_detector.h>

namespace gr::beamshare::kernel {

primary_activity::primary_activity(const activity_options& options) : d_options(options)
{
    std::seed_seq seeds{ options.seed & 0xffffffff, options.seed >> 32 };
    d_random.seed(seeds);
    require(options.beams >= 1 && options.beams <= max_primary_beams,
            "beams must be from 1 to ",
            max_primary_beams);
    require(options.activity >= 0 && options.activity <= 1,
            "activity must be from 0 to 1");
    require(options.burstiness >= 0 && options.burstiness <= 1,
            "burstiness must be from 0 to 1");
    require(!options.cell || size_t(options.cell->options().beams) == options.beams,
            "the cell must have the activity's beams");
    for (const int32_t state : options.script)
        require(state >= 0 && state < 1 << options.beams,
                "script has the state ",
                state,
                ", but ",
                options.beams,
                " beams allow only 0 to ",
                (1 << options.beams) - 1);
}

// Not std::bernoulli_distribution, whose draws differ between standard libraries.
bool primary_activity::happens(double probability)
{
    return (d_random() >> 11) * 0x1p-53 < probability;
}

int32_t primary_activity::next()
{
    const size_t slot = d_slot++;
    if (!d_options.script.empty())
        return d_options.script[slot % d_options.script.size()];
    for (size_t k = 0; k < d_options.beams; k++)
        if (slot == 0 || !happens(d_options.burstiness))
            d_state = (d_state & ~(1 << k)) | happens(d_options.activity) << k;
    return d_state;
}

} // namespace gr::beamshare::kernel
