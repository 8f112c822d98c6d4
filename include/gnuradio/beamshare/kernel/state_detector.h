// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/tensor.h>

#include <cstdint>
#include <memory>
#include <vector>

namespace gr::beamshare::kernel {

//! Stands for a state when there is none: the slot was not sensed, or fits no state.
constexpr int32_t no_state = -1;
constexpr size_t max_primary_beams = 16;
//! However long the window, `robust` takes no level to be known better than to this
//! share.
constexpr double robust_precision = 0.01;

//! What the secondary expects to receive, on the sensed subcarriers only.
struct sensing_model {
    //! [subcarrier, primary beam, antenna]; the squared magnitude is an SNR.
    tensor<cdouble, 3> channel;
    //! [subcarrier, primary beam, antenna, antenna]: what a delay line adds to h h^H.
    tensor<cdouble, 4> spread;
    //! [secondary beam, antenna] with unit-norm rows; beams = weights * antennas.
    tensor<cdouble, 2> weights;
    double noise_mw = 1;
    size_t samples = 1; //!< N, per subcarrier
    //! [primary beam], or empty. How far errors of the signatures may move a beam's
    //! level, as a share of the slot's highest level. Only `robust` allows for it.
    std::vector<double> crosstalk = {};
    //! The largest level_fit::residual that `robust` accepts, where it has been measured.
    //! 0 leaves that to the detector.
    double most_residual = 0;

    size_t subcarriers() const { return channel.extent(0); }
    size_t primary_beams() const { return channel.extent(1); }
    size_t antennas() const { return channel.extent(2); }
    size_t secondary_beams() const { return weights.extent(0); }
    size_t states() const { return size_t{ 1 } << primary_beams(); }

    //! Throws std::invalid_argument if the shapes disagree or a value is out of range.
    void check() const;
    //! [state, secondary beam] expected energy over the noise power.
    tensor<double, 2> signatures() const;
    //! States whose signatures are no farther apart than this cannot be told apart.
    double twin_distance() const;

    //! Terms to sum over the sources that are on: the primary beams and, last, the noise.
    struct moments {
        tensor<double, 2> mean; //!< [source, secondary beam]
        tensor<double, 4>
            covariance; //!< [source, source, secondary beam, secondary beam]
    };
    //! Of the beam energies over the noise power.
    moments energy_moments() const;
};

enum class detector_method {
    euclidean,  //!< the paper's rule: the nearest signature
    gaussian,   //!< Gaussian likelihood of the beam energies
    covariance, //!< exact likelihood of the sample covariances
    robust,     //!< the same, with levels, phases and leakage fitted in every slot
    presence,   //!< total energy against one threshold: idle, or all beams on
};

struct detector_options {
    detector_method method = detector_method::robust;
    double activity = 0.5; //!< prior probability that a beam is on
    double tracking = 0;   //!< correlation of a beam's state from slot to slot
    bool check_fit = true; //!< answer no_state for a slot that no state explains

    //! Equal parts of the sensed band, each with a state of its own.
    size_t sub_bands = 1;
    //! With several: the DFT's size, and the model's subcarriers, as in meter_options.
    size_t subcarriers = 0;
    std::vector<size_t> sensed = {};

    //! Whether detect() reads a covariance for each subcarrier.
    bool needs_covariance() const
    {
        return sub_bands > 1 || method == detector_method::covariance ||
               method == detector_method::robust;
    }
    //! [sub-band] its first index into `sensed`, and then the end of the last.
    std::vector<size_t> band_edges() const;
};

//! What `robust` fitted to a slot.
struct level_fit {
    std::vector<double> level, sd; //!< [primary beam]; 1 is as in the model
    //! Squared whitened residual of a subcarrier beyond chance, under a loading of -15
    //! dB.
    double residual = 0;
    bool plausible = false; //!< the result of the test of fit
};

//! The same with sub-bands, where each subcarrier has its own levels.
struct spectrum_levels {
    tensor<double, 2> level, sd; //!< [subcarrier, primary beam]
    std::vector<int32_t> states; //!< [subcarrier] the most probable
    double residual = 0;
    bool plausible = false;
};

/*!
 * Turns [state] the probability that it occurs somewhere in the band into a posterior.
 *
 * The states that are certain or likely tie for the highest value, so a beam_chooser
 * obeys them all. Every other state keeps its probability, so the chooser's risk bounds
 * the probability that its mask is inadmissible anywhere.
 */
void presence_to_posterior(const std::vector<double>& presence, float* posterior);

/*!
 * Infers which primary beams are on, one slot at a time, without allocating.
 *
 * States that sensing cannot tell from the most probable one get exactly its
 * probability, so a beam that is not heard never resolves to "off".
 *
 * With sub-bands, the state has the beams that are on anywhere, and the posterior is that
 * of presence_to_posterior().
 */
class state_detector
{
public:
    state_detector(const sensing_model& model, const detector_options& options);
    ~state_detector();

    /*!
     * \param energy [secondary beam] in mW, summed over subcarriers
     * \param covariance [subcarrier, antenna, antenna] mean of r r^H in mW; may be null
     *        unless the options need it
     * \param slots_elapsed since the previous call; matters to tracking only
     * \param posterior receives [state]; all zero if the result is no_state
     * \return the most probable state; no_state if none fits or an input is not finite
     */
    int32_t detect(const float* energy,
                   const cfloat* covariance,
                   int64_t slots_elapsed,
                   float* posterior);

    //! Of the last slot, which must have been finite. Throws unless the method is robust.
    level_fit last_fit();
    //! In its place with sub-bands.
    spectrum_levels last_levels();

    // With sub-bands, of the last slot that had a state. Otherwise empty.
    //! [sub-band] the beams that are on in it, from the lowest frequency up.
    const std::vector<int32_t>& band_states() const;
    //! [state] the probability that it occurs; 1 or more for those that a mask must obey.
    const std::vector<double>& presence() const;

    //! Forgets what tracking has carried over.
    void reset();

    const sensing_model& model() const;
    const detector_options& options() const;
    static bool needs_covariance(detector_method method)
    {
        return detector_options{ method }.needs_covariance();
    }

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::beamshare::kernel
