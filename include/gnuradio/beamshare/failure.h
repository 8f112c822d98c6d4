// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

/*!
 * An exception that leaves a block hangs its flowgraph, or lets it end as if all was
 * well. Our blocks instead record the error here and finish, so that the caller can see
 * it.
 */
namespace gr::beamshare::failure {

struct record {
    std::string block; //!< its alias(), as in top_block::edge_list()
    std::string message;
};

void report(const std::string& block, const std::string& message);

//! The failures that nobody has taken yet.
std::vector<record> pending();

//! Removes and returns the failures of one block.
std::vector<record> take(const std::string& block);

} // namespace gr::beamshare::failure
