// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/beam_energy.h>
#include <gnuradio/beamshare/beam_gate.h>
#include <gnuradio/beamshare/beam_state_detector.h>
#include <gnuradio/beamshare/kernel/access_policy.h>
#include <gnuradio/beamshare/kernel/array_weighter.h>
#include <gnuradio/beamshare/radio_streams.h>

namespace gr::beamshare {

/*!
 * beam_energy, beam_state_detector, beam_selector, beam_gate and beamformer in one
 * thread, with the same output to the bit. Their headers describe the arguments, the
 * methods and the message ports `arm`, `power_dbm` and `report`.
 *
 * The inputs are the receive streams and then one payload per beam. The outputs are the
 * antenna streams and then, optionally and with one item per slot, the state, the mask,
 * the beam energies and the covariance.
 *
 * With a `radio` it has no receive or antenna streams, and waits for the radio's samples
 * itself. The radio's events then leave on the message port `async_msgs`.
 */
class base_station : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<base_station>;

    static sptr make(const kernel::slot_timing& timing,
                     const kernel::meter_options& meter,
                     const receiver_options& receiver,
                     const kernel::sensing_model& model,
                     const kernel::detector_options& detector,
                     const adaptation_options& adaptation,
                     std::shared_ptr<const kernel::access_policy> policy,
                     double risk,
                     const gate_options& gate,
                     const kernel::weighter_options& weighter,
                     std::shared_ptr<radio_streams> radio = nullptr);

    virtual void mark_stale() = 0;
    virtual uint64_t discontinuities() const = 0;
    virtual uint64_t skipped_slots() const = 0;
    virtual kernel::clock_report clock() const = 0;

    //! Give the policy of a new revision first, and then its model.
    virtual void set_policy(std::shared_ptr<const kernel::access_policy> policy,
                            double risk,
                            long revision) = 0;
    virtual void set_model(const kernel::sensing_model& model,
                           const kernel::detector_options& options,
                           long revision) = 0;
    virtual void set_prefer_waiting(bool prefer) = 0;

    virtual void set_armed(bool armed) = 0;
    virtual bool armed() const = 0;
    virtual std::map<std::string, uint64_t> counts() const = 0;

    virtual uint64_t limited_samples() const = 0;
    virtual uint64_t blanked_samples() const = 0;
};

} // namespace gr::beamshare
