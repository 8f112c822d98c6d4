// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_sender.h"

#include "../kernel/require.h"

namespace gr::beamshare::usrp {

burst_sender::burst_sender(std::shared_ptr<burst_writer> writer,
                           const std::string& length_tag)
    : sync_block(
          "burst_sender", streams(writer->channels()), io_signature::make(0, 0, 0)),
      d_writer(std::move(writer)),
      d_length_tag(pmt::mp(length_tag))
{
    message_port_register_out(d_events);
}

bool burst_sender::start()
{
    d_guard.run(*this, [&] {
        d_writer->start(
            [this](const pmt::pmt_t& event) { message_port_pub(d_events, event); }, true);
        d_started = true;
        return 0;
    });
    return true;
}

bool burst_sender::stop()
{
    if (std::exchange(d_started, false))
        d_guard.finish(*this, [&] { d_writer->stop(); });
    return true;
}

int burst_sender::work(int available, gr_vector_const_void_star& in, gr_vector_void_star&)
{
    return d_guard.run(*this, [&] {
        if (d_writer->left() == 0)
            begin_burst();
        return static_cast<int>(d_writer->write(in, available));
    });
}

void burst_sender::begin_burst()
{
    int64_t length = 0;
    std::optional<kernel::device_time> time;
    get_tags_in_window(d_tags, 0, 0, 1);
    for (const auto& tag : d_tags) {
        if (tag.key == d_tx_time)
            time = time_from_pmt(tag.value);
        else if (tag.key == d_length_tag)
            length = pmt::to_long(tag.value);
    }
    require(time && length > 0,
            "every burst must start with the tags tx_time and ",
            d_length_tag,
            " on port 0; is the station in radio mode?");
    d_writer->begin_burst(*time, length);
}

} // namespace gr::beamshare::usrp
