// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/beam_state_detector.h>

#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>

namespace gr::beamshare {

/*!
 * Carries sensed slots to a learner, and its detectors back.
 *
 * In real time the learner has a thread of its own, and the block only copies a slot and
 * swaps a pointer. Otherwise it runs after every batch, so that a run can be repeated.
 */
class learner_link
{
public:
    learner_link(adaptation_options options, const kernel::sensing_model& model);
    ~learner_link();

    void start();
    //! Ends the thread, and tells the learner with a batch of no slots.
    void stop();

    //! The detector for this slot, or null to listen. Rethrows the learner's exception.
    std::shared_ptr<kernel::adapted_detector> detector(long revision, int64_t slot);
    //! Takes a slot after it has been decided.
    void add(int64_t slot, const kernel::cfloat* covariance);

private:
    void serve();
    void teach(std::unique_lock<std::mutex>& lock);

    const adaptation_options d_options;
    const size_t d_states, d_slot_size;

    std::mutex d_mutex; // guards all below
    std::condition_variable d_wake;
    // Slots gather in one buffer while the other is read.
    kernel::tensor<kernel::cfloat, 4> d_gathered, d_taken;
    std::vector<int64_t> d_slots;
    long d_revision = 0;
    int64_t d_last_slot = 0;
    std::shared_ptr<kernel::adapted_detector> d_detector;
    std::exception_ptr d_error;
    bool d_stopping = false;
    std::thread d_thread;
};

} // namespace gr::beamshare
