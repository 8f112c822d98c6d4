// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "correlator.h"
#include "spatial_covariance.h"

#include <cstdint>
#include <deque>
#include <limits>

namespace gr::beamshare::kernel {

//! A moment at which the antennas' covariance changed.
struct change {
    //! The first tick of the new state lies from `first` to `last`. These differ where
    //! the change fell among samples that were not heard.
    int64_t first, last;
    double spread; //!< standard error of those ticks
    bool rise;     //!< some direction became stronger
    bool onset;    //!< by so much that a beam came on, and not just its load changed
};

//! Finds the changes in a stream that is heard with gaps. It needs no signature or level.
class change_finder
{
public:
    /*!
     * It searches in cells of about `cell` samples, and looks `memory` samples back.
     * A beam that was off for fewer than `pause` samples has no onset.
     */
    change_finder(size_t antennas, size_t cell, size_t memory, size_t pause);

    size_t antennas() const { return d_antennas; }
    //! Only copies in[antenna][offset .. offset + count). Ticks must rise.
    void hear(const void* const* in, size_t offset, size_t count, int64_t tick);
    //! The changes since the last call, in order. One is expected at the tick `likely`.
    std::vector<change> find(int64_t likely);
    //! Whether the power that find() saw was unsteady even between the changes. Switching
    //! that is too fast to resolve looks like this, and so does a narrow band.
    bool restless() const { return d_restless; }
    void forget();

private:
    struct run {
        int64_t tick;
        size_t index, count; // in d_samples
    };
    struct cell : run {
        spatial_covariance covariance;
        bool left_out; // of the segment around it
    };
    //! Cells [begin, end) without a change. Those next to a change belong to no segment.
    struct segment {
        size_t begin, end;
        spatial_covariance covariance;
    };
    struct contrast {
        double evidence = 0; // 1 is just significant
        spatial_covariance::vector direction;
        bool rise = false;
    };

    void drop_ringing(int64_t likely);
    double power_at(size_t index) const;
    void cut_into_cells(int64_t likely);
    void add_cells(const run& piece);
    struct cut {
        size_t cell; // the first after it
        double gain; // of log-likelihood
    };
    cut best_cut(size_t begin, size_t end, size_t first, size_t last, size_t stride);
    void split(size_t begin, size_t end);
    std::vector<contrast> merge_alike();
    bool is_onset(const segment& after, const contrast& how) const;
    void remember(const segment& ended);
    bool is_click(size_t index) const;
    contrast compare(const segment& before, const segment& after) const;
    double evidence(const segment& weak,
                    const segment& strong,
                    const spatial_covariance::vector& direction) const;
    change locate(const segment& before, const segment& after, const contrast& how) const;
    double scatter() const;
    void keep_from(size_t index);

    const size_t d_antennas, d_least_cell, d_cell, d_memory, d_pause;
    std::vector<std::vector<cfloat>> d_samples; // [antenna], without the gaps
    std::vector<run> d_runs;
    std::deque<spatial_covariance> d_past; // segments that have ended, the latest first
    double d_noise = std::numeric_limits<double>::infinity(); // the lowest floor of late

    bool d_restless = false;

    // Of the current call of find(). Cells past d_cell_count only keep their memory.
    std::vector<cell> d_cells;
    size_t d_cell_count = 0;
    std::vector<segment> d_segments;
    correlator d_correlator;
    std::vector<const cfloat*> d_rows;
    std::vector<cdouble> d_matrix;
    spatial_covariance::vector d_scratch;
};

} // namespace gr::beamshare::kernel
