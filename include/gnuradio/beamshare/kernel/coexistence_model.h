// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/link_table.h>

#include <cstdint>

namespace gr::beamshare::kernel {

constexpr size_t max_secondary_beams = 31;

struct link_budget {
    //! [draw, location, primary beam] received power in mW. Draw 0 is the best estimate.
    tensor<double, 3> primary_mw;
    //! [draw, location, secondary beam] power gain.
    tensor<double, 3> secondary_gain;
    std::vector<double> user_weights; //!< [location] chance of a primary user, relative
    double noise_mw = 1;
    double theta = 1;        //!< the SINR that a user needs, linear
    double coverage = 2;     //!< the SNR that makes a location a possible user, linear
    double max_harmed = 0.1; //!< V
    bool literal = false;    //!< count also locations that start below theta

    //! Further draws, as the first three members. They have locations of their own, so
    //! that a sample can stand for a large map.
    tensor<double, 3> further_primary_mw, further_secondary_gain;
    std::vector<double> further_weights;
};

//! Who is harmed and who is served, given the primary's state and the secondary's powers.
class coexistence_model
{
public:
    //! Working memory, so that one model can serve several threads without allocating.
    struct scratch {
        explicit scratch(const coexistence_model& model);
        std::vector<double> margin, interference, background;
    };

    struct assessment {
        uint32_t violated = 0; //!< sectors harmed beyond V under any draw
        double served = 0;     //!< share of all locations
    };

    explicit coexistence_model(const link_budget& budget);

    size_t locations() const { return d_locations; }
    size_t primary_beams() const { return d_victims.sibling.extent(0); }
    size_t secondary_beams() const { return d_victims.foreign.extent(0); }
    size_t states() const { return size_t{ 1 } << primary_beams(); }
    double max_harmed() const { return d_max_harmed; }

    //! [location] the primary's sector under draw 0, or -1 where it is not covered.
    std::vector<int> sectors() const;

    //! \param power_mw [secondary beam] EIRP; 0 is closed
    assessment assess(int32_t state, const double* power_mw, scratch& work) const;
    //! [location] flags under draw 0.
    std::vector<bool> harmed_locations(int32_t state, const double* power_mw) const;
    std::vector<bool> served_locations(int32_t state, const double* power_mw) const;

    // The steps of assess(), from which the searches are built.

    //! The primary's possible users, and the secondary's.
    const link_table& victims() const { return d_victims; }
    const link_table& users() const { return d_users; }

    //! Writes [victim] the interference in mW above which it counts as harmed.
    void margins(int32_t state, double* margin) const;
    //! Writes [victim] what the secondary puts there, in mW.
    void interference(const double* power_mw, double* total) const;
    //! The largest harmed share among active sectors; stops at the first above V.
    double worst_share(int32_t state, const double* margin, const double* total) const;
    //! Writes [user] the primary's power plus noise, in mW.
    void background(int32_t state, double* total) const;
    //! Adds to [user] what one secondary beam puts on the other beams' users.
    void
    add_leakage(size_t beam, double power_mw, const double* before, double* after) const;
    //! Users whose own beam, at `power_mw`, beats `unwanted` by more than theta.
    size_t served_count(const double* power_mw, const double* unwanted) const;
    //! Writes [user] `background` plus all the leakage; the two may be one array.
    void unwanted(const double* power_mw, const double* background, double* total) const;

private:
    size_t d_locations;
    double d_noise_mw, d_theta, d_max_harmed;
    bool d_literal;
    link_table d_victims, d_users;
};

} // namespace gr::beamshare::kernel
