// SPDX-License-Identifier: GPL-3.0-or-later
#include "device_clock.h"

#include <chrono>
#include <thread>

#ifdef __linux__
#include <sys/prctl.h>
#endif

namespace gr::beamshare::virtual_usrp {

namespace {

template <class Clock>
uhd::time_spec_t read()
{
    const std::chrono::nanoseconds since = Clock::now().time_since_epoch();
    return uhd::time_spec_t::from_ticks(since.count(), 1e9);
}

} // namespace

void sleep_for(double seconds)
{
    if (seconds <= 0)
        return;
#ifdef __linux__
    // A real packet wakes its reader at once, whereas a sleep may overrun by 50 us.
    [[maybe_unused]] thread_local const int once = prctl(PR_SET_TIMERSLACK, 1);
#endif
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

double steady_seconds() { return read<std::chrono::steady_clock>().get_real_secs(); }

device_clock::device_clock(double ppm)
    : d_unix_offset(read<std::chrono::system_clock>() -
                    read<std::chrono::steady_clock>()),
      d_setting{ host(), 0.0, ppm * 1e-6 }
{
}

uhd::time_spec_t device_clock::host() const
{
    return read<std::chrono::steady_clock>() + d_unix_offset;
}

uhd::time_spec_t device_clock::device_time_at(const uhd::time_spec_t& host)
{
    const std::lock_guard lock(d_mutex);
    if (d_next && host >= d_next->host) {
        d_setting = *d_next;
        d_next.reset();
    }
    const uhd::time_spec_t passed = host - d_setting.host;
    return d_setting.device + passed + passed.get_real_secs() * d_setting.fast;
}

uhd::time_spec_t device_clock::now() { return device_time_at(host()); }

uhd::time_spec_t device_clock::last_pps()
{
    return device_time_at({ host().get_full_secs(), 0.0 });
}

void device_clock::set_now(const uhd::time_spec_t& time)
{
    const std::lock_guard lock(d_mutex);
    d_setting = { host(), time, d_setting.fast };
}

void device_clock::set_next_pps(const uhd::time_spec_t& time)
{
    const std::lock_guard lock(d_mutex);
    d_next = { { host().get_full_secs() + 1, 0.0 }, time, 0 };
}

double device_clock::speed()
{
    const std::lock_guard lock(d_mutex);
    return 1 + d_setting.fast;
}

double device_clock::steady_time_of(int64_t tick)
{
    const uhd::time_spec_t at = host();
    const uhd::time_spec_t ahead =
        uhd::time_spec_t::from_ticks(tick, rate) - device_time_at(at);
    return (at - d_unix_offset).get_real_secs() + ahead.get_real_secs() / speed();
}

double device_clock::seconds_until(int64_t tick)
{
    return (uhd::time_spec_t::from_ticks(tick, rate) - now()).get_real_secs();
}

} // namespace gr::beamshare::virtual_usrp
