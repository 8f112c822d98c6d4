// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/failure.h>

#include <gnuradio/logger.h>

#include <algorithm>
#include <mutex>

namespace gr::beamshare::failure {

namespace {

struct registry {
    std::mutex mutex;
    std::vector<record> records;
};

// Never destroyed: a thread may still use it while the process exits.
registry& failures()
{
    static auto* instance = new registry;
    return *instance;
}

} // namespace

void report(const std::string& block, const std::string& message)
{
    gr::logger(block).error("{:s}", message);
    std::lock_guard lock(failures().mutex);
    failures().records.push_back({ block, message });
}

std::vector<record> pending()
{
    std::lock_guard lock(failures().mutex);
    return failures().records;
}

std::vector<record> take(const std::string& block)
{
    std::lock_guard lock(failures().mutex);
    auto& records = failures().records;
    const auto first =
        std::stable_partition(records.begin(), records.end(), [&](const record& r) {
            return r.block != block;
        });
    std::vector<record> taken(first, records.end());
    records.erase(first, records.end());
    return taken;
}

} // namespace gr::beamshare::failure
