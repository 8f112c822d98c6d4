// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/slot_clock.h>

#include "../require.h"
#include "boundary_search.h"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <utility>

namespace gr::beamshare::kernel {

namespace {

constexpr int64_t cells_per_slot = 160;
constexpr int64_t patient_slots =
    100; // of searching, before `listening` turns `no_clock`

// While locked, it listens to whole slots: as a routine, after too many onsets that it
// could not place, after a long gap in the stream, and after an onset off the boundary.
constexpr int64_t routine_slots = 101; // a prime, so as to meet every part of a frame
constexpr int most_unplaced = 8;
constexpr int64_t long_gap_slots = 16;
constexpr int check_slots = 10, hits_after_stray = 3;

// Two strays in a row end the lock, and so do strays in more than this share of slots.
constexpr double stray_leak = 0.01, most_strays = 1.5;
// So does power that turns restless for this many slots, with no rise at the boundary.
constexpr int most_restless = 8;
// A lock that ends sooner than this makes the next one harder to get.
constexpr int64_t good_lock_slots = 200;
constexpr int first_doubt = 4;

// In samples after the boundary. One sample of a strong beam's past would spoil a window.
constexpr double earliest_start = 0.75, best_start = 1.75, latest_start = 3;
// The configured epoch stands as long as it is no earlier than this.
constexpr double earliest_given_start = -0.75;

double tolerance_of(const slot_timing& timing)
{
    return std::min(std::max(timing.tail() / 8.0, 24.0), timing.length() / 32.0);
}

} // namespace

struct slot_clock::impl {
    impl(const slot_timing& given, size_t antennas, int64_t window)
        : timing(given),
          length(given.length()),
          // A radio may turn its switch a little before the burst.
          review_position(std::max(window, given.burst_start() - given.guard() / 8)),
          // The first half of the silence after the burst is left for it to die away.
          quiet_position(length - (given.tail() + given.pad()) / 2),
          tolerance(tolerance_of(given)),
          // A window still senses a beam that pauses for half of it.
          finder(antennas, length / cells_per_slot, length / 2, given.sensing() / 2),
          search(length, tolerance)
    {
    }

    int64_t start() const { return slot * length + offset; }
    int64_t review_tick() const { return start() + review_position; }

    void advance_to(int64_t tick)
    {
        if (!now || tick < *now) {
            start_over(tick);
        } else if (tick >= review_tick()) {
            if (tick - *now > long_gap_slots * length)
                check(1);
            review(tick);
        }
        now = tick;
    }

    // The stream begins, or its clock was set back.
    void start_over(int64_t tick)
    {
        finder.forget();
        search = { length, tolerance };
        locked = false;
        verdict = clock_verdict::listening;
        deaf_until = tick;
        slot = first_slot_from(tick - review_position + 1);
    }

    int64_t first_slot_from(int64_t tick) const
    {
        return timing.slot_at(tick - offset - 1) + 1;
    }

    void review(int64_t tick)
    {
        const bool sends = verdict == clock_verdict::send && timing.burst() > 0;
        std::vector<change> changes = finder.find(start());
        drop_own_burst(changes);
        locked ? follow(changes) : seek(changes);

        const int64_t earliest = start() + (sends ? quiet_position : review_position);
        deaf_until = earliest;
        previous_start = start();
        place_next(earliest);
        slot = std::max(slot, first_slot_from(tick - review_position + 1));
        verdict = next_verdict();
    }

    // A burst may ring on into the tail, and a recording may hold those of an earlier
    // run.
    void drop_own_burst(std::vector<change>& changes) const
    {
        const int64_t begins = previous_start + timing.burst_start();
        const int64_t edge = timing.pad() + timing.ramp();
        const auto first = std::find_if(changes.begin(), changes.end(), [&](auto& seen) {
            return seen.last >= begins - tolerance &&
                   seen.first <= begins + edge + tolerance;
        });
        if (timing.burst() == 0 || first == changes.end())
            return;
        const auto last = std::find_if(first + 1, changes.end(), [&](auto& seen) {
            return seen.first < begins + timing.burst() - edge - tolerance ||
                   seen.first >= start() - tolerance;
        });
        if (last - first > 1)
            changes.erase(first, last);
    }

    void seek(const std::vector<change>& changes)
    {
        search.add(changes, finder.restless());
        track = search.track();
        if (!search.sure())
            return;
        locked = true;
        locked_slots = unplaced = hits_wanted = restless_slots = 0;
        strays = 0;
        last_strayed = false;
    }

    void follow(const std::vector<change>& changes)
    {
        locked_slots++;
        strays = std::max(strays - stray_leak, 0.0);
        slots_left_to_check -= slots_left_to_check > 0;
        for (const change& seen : changes) {
            const bool heard = seen.last - seen.first <= tolerance;
            if (!seen.rise)
                continue;
            if (track && track->fits(seen)) {
                heard ? hit(seen) : void(unplaced++);
            } else if (seen.onset) {
                // With no boundary known, the first onset ends the lock.
                if (!track || std::exchange(last_strayed, true) || ++strays > most_strays)
                    return lose();
                check(hits_after_stray);
            }
        }
        restless_slots = finder.restless() ? restless_slots + 1 : 0;
        if (restless_slots > most_restless && !search.mostly_restless())
            return lose();
        if (unplaced >= most_unplaced)
            check(1);
    }

    void hit(const change& seen)
    {
        track->update(seen);
        last_strayed = false;
        unplaced = restless_slots = 0;
        hits_wanted -= hits_wanted > 0;
    }

    void check(int hits)
    {
        hits_wanted = std::max(slots_left_to_check ? hits_wanted : 0, hits);
        slots_left_to_check = check_slots;
        unplaced = 0;
    }

    void lose()
    {
        if (!track || locked_slots >= good_lock_slots + 4 * doubt)
            doubt = 0;
        else
            doubt = std::min(2 * doubt + first_doubt, boundary_search::max_doubt);
        search = { length, tolerance, doubt };
        was_lost = track.has_value();
        locked = false;
        track.reset();
    }

    // Moves to the next slot, which starts at `earliest` or later.
    void place_next(int64_t earliest)
    {
        slot++;
        const int64_t step = track ? wanted_step() : 0;
        if (locked_slots > 0 && locked) {
            offset += std::max(step, earliest - start());
        } else {
            // A leap keeps the slots' numbers near those of the configured epoch.
            const auto laps = [&] { return timing.slot_at(offset + int64_t(tolerance)); };
            const int64_t before = laps();
            offset += step;
            if (std::abs(step) > tolerance)
                offset -= (laps() - before) * length;
        }
        slot = std::max(slot, first_slot_from(earliest));
    }

    int64_t wanted_step() const
    {
        const double late = -track->ahead_of(start());
        if (late - offset >= earliest_given_start && late - offset <= latest_start &&
            std::abs(offset) <= tolerance)
            return -offset;
        const bool fine = late >= earliest_start && late <= latest_start;
        return fine ? 0 : std::llround(best_start - late);
    }

    clock_verdict next_verdict() const
    {
        if (locked) {
            const bool routine =
                timing.burst() && (locked_slots + 1) % routine_slots == 0;
            return routine || (hits_wanted && slots_left_to_check)
                       ? clock_verdict::listening
                       : clock_verdict::send;
        }
        if (search.fast_interval() || search.too_restless())
            return clock_verdict::fast_primary;
        return was_lost || (search.slots() >= patient_slots && search.heard_changes())
                   ? clock_verdict::no_clock
                   : clock_verdict::listening;
    }

    std::string status() const
    {
        const auto ms = [&](double samples) {
            return samples * 1e3 / timing.sample_rate();
        };
        std::ostringstream text;
        text << std::setprecision(3);
        if (locked && track) {
            text << "Following the primary's slot boundary, which drifts by "
                 << std::fixed << std::setprecision(1)
                 << std::round(track->drift_ppm() * 10) / 10 + 0.0 << " ppm.";
        } else if (locked) {
            text << "The primary does not switch its beams, so the slots stay where they "
                    "are until it does.";
        } else if (const auto interval = search.fast_interval()) {
            text << "Silent: the primary switches its beams within our slot of "
                 << ms(length) << " ms, as little as " << ms(*interval) << " ms apart.";
        } else if (search.too_restless()) {
            text << "Silent: the primary's power is never steady and shows no boundary, "
                    "as "
                    "if it switched much faster than our slot.";
        } else if (verdict == clock_verdict::listening) {
            text << "Listening for the primary's slot boundary.";
        } else if (was_lost && (track || search.onsets() == 0)) {
            text
                << "Silent: the primary's slot boundary was lost and is being sought; if "
                   "this recurs, check slot_ms and lengthen tail_ms.";
        } else if (track || search.onsets() == 0) {
            text << "Silent: the primary's switches are too few or too faint to show its "
                    "slot boundary.";
        } else {
            text << "Silent: the primary's beams do not switch in step with slots of "
                 << ms(length) << " ms; check slot_ms.";
        }
        return text.str();
    }

    const slot_timing timing;
    const int64_t length, review_position, quiet_position;
    const double tolerance;
    change_finder finder;
    boundary_search search;
    std::optional<boundary_track> track;

    std::optional<int64_t> now; // the tick of the next sample
    int64_t slot = 0, offset = 0, previous_start = 0, deaf_until = 0;
    clock_verdict verdict = clock_verdict::listening;

    bool locked = false, was_lost = false, last_strayed = false;
    int64_t locked_slots = 0;
    int unplaced = 0, restless_slots = 0, hits_wanted = 0, slots_left_to_check = 0,
        doubt = 0;
    double strays = 0;
};

slot_clock::slot_clock(const slot_timing& timing, size_t antennas, int64_t window)
{
    require(antennas >= 1, "the slot clock needs at least one antenna");
    require(window <= timing.burst_start(), "the window must end before the burst");
    d_impl = std::make_unique<impl>(timing, antennas, window);
}

slot_clock::~slot_clock() = default;

int64_t slot_clock::advance_to(int64_t tick)
{
    d_impl->advance_to(tick);
    return d_impl->review_tick() - tick;
}

void slot_clock::hear(const void* const* in, size_t offset, size_t count)
{
    auto& self = *d_impl;
    require(self.now && *self.now + int64_t(count) <= self.review_tick(),
            "more samples than advance_to() allowed");
    const size_t deaf = std::clamp<int64_t>(self.deaf_until - *self.now, 0, count);
    if (deaf < count)
        self.finder.hear(in, offset + deaf, count - deaf, *self.now + deaf);
    *self.now += count;
}

size_t slot_clock::antennas() const { return d_impl->finder.antennas(); }
int64_t slot_clock::slot() const { return d_impl->slot; }
int64_t slot_clock::start() const { return d_impl->start(); }
clock_verdict slot_clock::verdict() const { return d_impl->verdict; }

clock_report slot_clock::report() const
{
    const auto& self = *d_impl;
    return { self.locked,
             self.offset,
             self.track ? self.track->drift_ppm() : 0,
             self.status(),
             std::nullopt };
}

} // namespace gr::beamshare::kernel
