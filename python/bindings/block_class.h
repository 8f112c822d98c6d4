// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

#include <gnuradio/block.h>

//! `Between` are the block's base classes below gr::block, such as gr::sync_block.
template <class Block, class... Between>
using block_class =
    py::class_<Block, Between..., gr::block, gr::basic_block, std::shared_ptr<Block>>;
