// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../kernel/require.h"

#include <fstream>
#include <iomanip>
#include <mutex>
#include <vector>

namespace gr::beamshare::virtual_usrp {

//! The device's own account of a run: one JSON object per line, flushed at once.
class record
{
public:
    //! An empty path keeps no record.
    explicit record(const std::string& path, std::ios::openmode mode = std::ios::out)
    {
        if (path.empty())
            return;
        d_file.open(path, mode);
        require(d_file.good(), path, ": cannot write the virtual USRP's record");
        d_file << std::boolalpha << std::setprecision(12);
    }

    //! `fields` are keys and values in turn.
    template <class... Fields>
    void add(const char* event, const Fields&... fields)
    {
        const std::lock_guard lock(d_mutex);
        if (!d_file.is_open())
            return;
        d_file << "{\"event\":\"" << event << '"';
        put_fields(fields...);
        d_file << '}' << std::endl;
    }

private:
    void put_fields() {}

    template <class Value, class... Rest>
    void put_fields(const char* key, const Value& value, const Rest&... rest)
    {
        d_file << ",\"" << key << "\":";
        put(value);
        put_fields(rest...);
    }

    template <class Number>
    void put(Number value)
    {
        d_file << value;
    }

    void put(const std::vector<double>& values)
    {
        d_file << '[';
        for (size_t i = 0; i < values.size(); i++)
            d_file << (i ? "," : "") << values[i];
        d_file << ']';
    }

    std::mutex d_mutex;
    std::ofstream d_file;
};

} // namespace gr::beamshare::virtual_usrp
