// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/tensor.h>

#include <map>
#include <string>

namespace gr::beamshare::virtual_usrp {

//! What radio/virtual/ wrote for one run: lines of a name and its values.
class description
{
public:
    explicit description(const std::string& path);

    const std::string& text(const std::string& name) const;
    std::vector<double> numbers(const std::string& name) const;
    double number(const std::string& name) const { return numbers(name).at(0); }

    //! Stored as the shape, then real and imaginary parts in turn.
    template <class T, size_t Rank>
    kernel::tensor<T, Rank> array(const std::string& name) const
    {
        const auto values = numbers(name);
        std::array<size_t, Rank> shape;
        size_t at = 0;
        for (size_t& extent : shape)
            extent = values.at(at++);
        kernel::tensor<T, Rank> result(shape);
        for (T& element : result) {
            element = T(values.at(at), values.at(at + 1));
            at += 2;
        }
        return result;
    }

private:
    std::map<std::string, std::string> d_lines;
};

} // namespace gr::beamshare::virtual_usrp
