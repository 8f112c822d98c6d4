// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/array_weighter.h>
#include <gnuradio/sync_block.h>

namespace gr::beamshare {

//! Beam streams in; antenna streams out. The tags of input 0 pass to output 0.
class beamformer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<beamformer>;

    static sptr make(const kernel::weighter_options& options);

    //! Samples scaled down to stay within the limit.
    virtual uint64_t limited_samples() const = 0;
    //! Samples replaced by zero because they were not finite.
    virtual uint64_t blanked_samples() const = 0;
};

} // namespace gr::beamshare
