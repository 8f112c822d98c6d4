// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "payload_likeness.h"

namespace gr::beamshare::kernel {

/*!
 * Holds a burst's payloads to what a policy assumes: independent, and of at most unit
 * power. Payloads that are alike are moved apart where that is allowed, and lowered by
 * as much as they could still add up.
 */
class payload_leveller
{
public:
    struct options {
        int64_t capacity; //!< the payload of a burst, in samples
        bool limit_power; //!< if not, a payload keeps a power above 1
        bool may_stagger; //!< a payload may start later, within the capacity
    };

    payload_leveller(size_t beams, double sample_rate, const options& options);

    //! Sets each `start`, writes [beam] factors of amplitude, and returns the mask of the
    //! beams that were lowered for being alike.
    uint32_t level(std::vector<payload_span>& payloads, double* factors);

    //! See payload_likeness.
    void look_ahead(const std::vector<payload_span>& waiting)
    {
        d_likeness.look_ahead(waiting);
    }
    void forget() { d_likeness.forget(); }

private:
    uint32_t lower(const std::vector<payload_span>& payloads, double* factors);
    bool stagger(std::vector<payload_span>& payloads);

    const options d_options;
    payload_likeness d_likeness;
    std::vector<payload_span*> d_order;
};

} // namespace gr::beamshare::kernel
