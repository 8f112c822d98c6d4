// SPDX-License-Identifier: GPL-3.0-or-later
#include "description.h"

#include "../kernel/require.h"

#include <fstream>
#include <iterator>
#include <sstream>

namespace gr::beamshare::virtual_usrp {

description::description(const std::string& path)
{
    std::ifstream file(path);
    require(file.good(),
            "the virtual USRP needs `beamshare virtual`, or a Beamshare Radio");
    for (std::string name, rest;
         std::getline(file, name, ' ') && std::getline(file, rest);)
        d_lines[name] = rest;
}

const std::string& description::text(const std::string& name) const
{
    require(d_lines.count(name), "the virtual USRP's description lacks ", name);
    return d_lines.at(name);
}

std::vector<double> description::numbers(const std::string& name) const
{
    std::istringstream line(text(name));
    return { std::istream_iterator<double>(line), {} };
}

} // namespace gr::beamshare::virtual_usrp
