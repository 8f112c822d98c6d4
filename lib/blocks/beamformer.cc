// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/beamformer.h>

#include "../stages/forming_stage.h"
#include "block_support.h"

namespace gr::beamshare {

namespace {

class beamformer_impl final : public beamformer
{
public:
    explicit beamformer_impl(const kernel::weighter_options& options)
        : sync_block("beamformer",
                     streams(options.weights.extent(0)),
                     streams(options.weights.extent(1))),
          d_stage(options)
    {
        set_tag_propagation_policy(
            TPP_DONT); // one-to-one needs as many beams as antennas
    }

    uint64_t limited_samples() const override { return d_stage.limited_samples(); }
    uint64_t blanked_samples() const override { return d_stage.blanked_samples(); }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        return d_guard.run(*this, [&] {
            d_stage.form(in.data(), out.data(), count);
            get_tags_in_window(d_tags, 0, 0, count);
            for (const auto& tag : d_tags)
                add_item_tag(0, tag);
            return count;
        });
    }

private:
    forming_stage d_stage;
    std::vector<gr::tag_t> d_tags;
    failure_guard d_guard;
};

} // namespace

beamformer::sptr beamformer::make(const kernel::weighter_options& options)
{
    return gnuradio::make_block_sptr<beamformer_impl>(options);
}

} // namespace gr::beamshare
