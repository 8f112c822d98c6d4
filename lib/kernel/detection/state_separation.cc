// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/state_separation.h>

#include "../require.h"
#include "covariance_residual.h"
#include "energy_covariance.h"

#include <cmath>

namespace gr::beamshare::kernel {
namespace {

//! A threshold this many standard deviations from both states errs in 1% of slots.
constexpr double resolved_z = 2.326;
//! `robust` must also allow for a beam at half its power.
constexpr double robust_margin = 0.5;
//! What single precision resolves, as a share of a subcarrier's power.
constexpr double rounding_error = 1e-6;
constexpr double tiny = 1e-100;

} // namespace

struct state_separation::impl {
    impl(const sensing_model& model_, detector_method method_)
        : model(model_),
          method(method_),
          added(model.energy_moments().mean),
          energies(model),
          residual(model)
    {
    }

    //! Distances in standard deviations grow with the root of the length.
    double samples_for(double needed, double present) const
    {
        return model.samples * std::pow(needed / std::max(present, tiny), 2);
    }

    //! [primary beam]: 1 where a beam comes on, and -1 where it goes off.
    std::vector<double> step(size_t from, size_t to) const
    {
        require(std::max(from, to) < model.states(), "there is no such state");
        std::vector<double> levels(model.primary_beams());
        for (size_t k = 0; k < levels.size(); k++)
            levels[k] = double(to >> k & 1) - double(from >> k & 1);
        return levels;
    }

    //! [secondary beam]: what that does to the energies.
    std::vector<double> shift(size_t from, size_t to) const
    {
        const auto levels = step(from, to);
        std::vector<double> sum(model.secondary_beams());
        for (size_t k = 0; k < levels.size(); k++)
            for (size_t l = 0; l < sum.size(); l++)
                sum[l] += levels[k] * added(k, l);
        return sum;
    }

    //! The levels' packed Fisher information in one sample of each subcarrier.
    std::vector<double> information(size_t state)
    {
        const auto& index = residual.index();
        std::vector<double> point(index.size()), gradient(index.size());
        std::vector<double> all(packed_size(index.size())), levels;
        point[index.noise] = 1;
        for (size_t k = 0; k < index.beams; k++)
            point[index.level(k)] = state >> k & 1;
        residual.linearise(point.data(), rounding_error, gradient.data(), all.data());
        for (size_t a = 0; a < index.beams; a++)
            for (size_t b = 0; b <= a; b++)
                levels.push_back(all[packed_index(index.level(a), index.level(b))]);
        return levels;
    }

    //! In standard deviations of the detector's statistic while `from` is the state.
    double distance(size_t from, size_t to)
    {
        if (state_detector::needs_covariance(method)) {
            const auto levels = step(from, to);
            const double each =
                quadratic_form(information(from).data(), levels.size(), levels.data());
            return std::sqrt(model.samples * std::max(each, 0.0)) *
                   (method == detector_method::robust ? robust_margin : 1);
        }
        // Each of the others is a threshold on a weighted sum of the energies.
        const auto moved = shift(from, to);
        auto weights = moved;
        if (method == detector_method::presence)
            std::fill(weights.begin(), weights.end(), 1.0);
        if (method == detector_method::gaussian)
            whiten_twice(from, weights);
        const double variance = energies.variance(from, weights);
        const double mean =
            std::inner_product(moved.begin(), moved.end(), weights.begin(), 0.0);
        return variance > 0 ? std::abs(mean) / std::sqrt(variance) : 0;
    }

    void whiten_twice(size_t state, std::vector<double>& weights) const
    {
        std::vector<double> factor(packed_size(weights.size()));
        energies.fill(state, factor.data());
        for (size_t l = 0; l < weights.size(); l++)
            factor[packed_index(l, l)] *= 1 + rounding_error * rounding_error;
        factorise(factor.data(), weights.size());
        solve(factor.data(), weights.size(), weights.data());
    }

    //! The length beyond which `robust` gains nothing in this state.
    double useful_samples(size_t state)
    {
        const auto levels = information(state);
        double prominence = tiny;
        for (size_t k = 0; k < model.primary_beams(); k++)
            if (state >> k & 1)
                prominence = std::max(prominence, levels[packed_index(k, k)]);
        return 1 / (robust_precision * robust_precision * prominence);
    }

    const sensing_model model;
    const detector_method method;
    const tensor<double, 2> added; // [source, secondary beam]
    const energy_covariance energies;
    covariance_residual residual;
};

state_separation::state_separation(const sensing_model& model, detector_method method)
{
    model.check();
    d_impl = std::make_unique<impl>(model, method);
}

state_separation::~state_separation() = default;

double state_separation::twin_samples(size_t first, size_t second) const
{
    const auto moved = d_impl->shift(first, second);
    const double length =
        std::sqrt(std::inner_product(moved.begin(), moved.end(), moved.begin(), 0.0));
    const double limit = d_impl->model.twin_distance();
    return length <= limit ? d_impl->samples_for(limit, length) + 1 : 0;
}

double state_separation::resolving_samples(size_t first, size_t second)
{
    const double there = d_impl->distance(first, second);
    const double back = d_impl->distance(second, first);
    const double z = there * back / std::max(there + back, tiny);
    const double samples = d_impl->samples_for(resolved_z, z);
    if (d_impl->method == detector_method::robust &&
        samples > d_impl->useful_samples(first | second))
        return INFINITY;
    return std::max(samples, twin_samples(first, second));
}

} // namespace gr::beamshare::kernel
