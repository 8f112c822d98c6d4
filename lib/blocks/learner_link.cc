// SPDX-License-Identifier: GPL-3.0-or-later
#include "learner_link.h"

#include "../kernel/require.h"

#include <pthread.h>

#include <algorithm>

namespace gr::beamshare {

namespace {

//! Batches that can wait for a busy learner. It never sees the slots beyond them.
constexpr size_t waiting_batches = 16;

} // namespace

learner_link::learner_link(adaptation_options options, const kernel::sensing_model& model)
    : d_options(std::move(options)),
      d_states(model.states()),
      d_slot_size(model.subcarriers() * model.antennas() * model.antennas()),
      d_gathered({ d_options.batch * (d_options.realtime ? waiting_batches : 1),
                   model.subcarriers(),
                   model.antennas(),
                   model.antennas() }),
      d_taken(d_gathered.shape())
{
    require(d_options.batch > 0, "a batch must have at least one slot");
    d_slots.reserve(d_gathered.extent(0));
}

learner_link::~learner_link()
{
    if (d_thread.joinable())
        stop();
}

void learner_link::start()
{
    d_stopping = false;
    if (d_options.realtime)
        d_thread = std::thread(&learner_link::serve, this);
}

void learner_link::stop()
{
    std::unique_lock lock(d_mutex);
    d_stopping = true;
    lock.unlock();
    d_wake.notify_one();
    if (d_thread.joinable())
        d_thread.join();
    lock.lock();
    d_slots.clear();
    teach(lock);
}

std::shared_ptr<kernel::adapted_detector> learner_link::detector(long revision,
                                                                 int64_t slot)
{
    const std::lock_guard lock(d_mutex);
    if (d_error)
        std::rethrow_exception(d_error);
    if (revision != d_revision || slot < d_last_slot) {
        d_detector = nullptr;
        d_slots.clear();
    }
    d_revision = revision;
    d_last_slot = slot;
    return d_detector && !d_detector->expired(slot) ? d_detector : nullptr;
}

void learner_link::add(int64_t slot, const kernel::cfloat* covariance)
{
    std::unique_lock lock(d_mutex);
    if (d_slots.size() == d_gathered.extent(0))
        return;
    std::copy_n(covariance, d_slot_size, &d_gathered(d_slots.size(), 0, 0, 0));
    d_slots.push_back(slot);
    if (d_slots.size() < d_options.batch)
        return;
    if (d_options.realtime)
        d_wake.notify_one();
    else
        teach(lock);
}

void learner_link::serve()
{
    // A new thread inherits real-time scheduling, with which it would delay bursts.
    const sched_param ordinary{};
    pthread_setschedparam(pthread_self(), SCHED_BATCH, &ordinary);
    pthread_setname_np(pthread_self(), "beam_learner");

    std::unique_lock lock(d_mutex);
    while (!d_error) {
        d_wake.wait(lock,
                    [&] { return d_stopping || d_slots.size() >= d_options.batch; });
        if (d_stopping)
            break;
        teach(lock);
    }
}

void learner_link::teach(std::unique_lock<std::mutex>& lock)
{
    sensed_slots batch{ d_revision, d_slots, {} };
    std::swap(d_gathered, d_taken);
    d_slots.clear();
    lock.unlock();

    std::shared_ptr<kernel::adapted_detector> learned;
    std::exception_ptr error;
    try {
        auto shape = d_taken.shape();
        shape[0] = batch.slots.size();
        batch.covariance = kernel::tensor<kernel::cfloat, 4>(shape);
        std::copy_n(d_taken.data(), batch.covariance.size(), batch.covariance.data());
        learned = d_options.learner(batch);
        require(!learned || (learned->states() == d_states &&
                             learned->covariance_size() == d_slot_size),
                "the learner's detector does not fit the block's ports");
    } catch (const std::exception& failure) {
        learned = nullptr;
        error = std::make_exception_ptr(std::runtime_error(failure.what()));
    }

    lock.lock();
    d_error = d_error ? d_error : error;
    if (batch.revision == d_revision)
        d_detector.swap(learned);
    lock.unlock();
    learned = nullptr; // the old one is freed without holding up the block
    lock.lock();
}

} // namespace gr::beamshare
