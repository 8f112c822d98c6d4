#pragma once

#include <gnuradio/sync_block.h>
#include <uhd/usrp/multi_usrp.hpp>

namespace gr::beamshare::usrp {

//! Takes the place of gr-uhd's sink for timed bursts, with the same tags and messages.
//!
//! Each channel of a USRP drops its own late packets, so a packet that is only just in
//! time leaves on some antennas and forms no beam. gr-uhd sends whatever it is given.
//! This block looks at the clock before every packet, and gives up the rest of a burst
//! unless the packet will be `margin_s` early. If the radio loses one even so, it pauses.
//!
//! Its own event codes on `async_msgs` are burst_dropped (none of it was sent),
//! burst_cut, burst_held (paused or muted) and backoff.
class burst_sender : public gr::sync_block
{
public:
    using sptr = std::shared_ptr<burst_sender>;

    //! Makes the device's transmit streamer at once, and keeps it.
    static sptr make(uhd::usrp::multi_usrp::sptr device,
                     const std::vector<size_t>& channels,
                     const std::string& length_tag,
                     double margin_s,
                     double max_margin_s);

    //! A muted sender holds every burst back.
    virtual void set_muted(bool muted) = 0;

protected:
    using sync_block::sync_block;
};

} // namespace gr::beamshare::usrp
