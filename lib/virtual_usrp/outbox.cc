// SPDX-License-Identifier: GPL-3.0-or-later
#include "outbox.h"

#include "../kernel/require.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>

namespace gr::beamshare::virtual_usrp {

namespace {

constexpr uint64_t pieces = 4096;
constexpr uint64_t readable = pieces - 256; // the others may be overwritten meanwhile
constexpr size_t header_bytes = 64;

// The word's low bits count pieces, and the others count time, for 127 days.
constexpr int count_bits = 24;
constexpr uint64_t count_mask = (uint64_t(1) << count_bits) - 1;
constexpr double time_unit_s = 1e-5;

static_assert(std::atomic<uint64_t>::is_always_lock_free);

} // namespace

outbox::outbox(const std::string& path, size_t antennas)
    : d_antennas(antennas),
      d_piece_bytes(sizeof(piece) +
                    antennas * piece_samples * sizeof(std::complex<float>)),
      d_bytes(header_bytes + pieces * d_piece_bytes),
      d_file(open(path.c_str(), O_RDWR | O_CLOEXEC))
{
    require(d_file >= 0, path, ": cannot be opened; has the air ended?");
    // Whoever comes first gives the file its size, and zeros are an empty ring.
    void* memory = MAP_FAILED;
    if (posix_fallocate(d_file, 0, d_bytes) == 0)
        memory = mmap(nullptr, d_bytes, PROT_READ | PROT_WRITE, MAP_SHARED, d_file, 0);
    if (memory == MAP_FAILED)
        close(d_file);
    require(memory != MAP_FAILED, path, ": no room for ", d_bytes, " bytes");
    d_memory = static_cast<char*>(memory);
}

outbox::~outbox()
{
    munmap(d_memory, d_bytes);
    close(d_file);
}

bool outbox::claim() { return flock(d_file, LOCK_EX | LOCK_NB) == 0; }

std::atomic<uint64_t>& outbox::word() const
{
    return *reinterpret_cast<std::atomic<uint64_t>*>(d_memory);
}

outbox::piece* outbox::piece_at(uint64_t index) const
{
    return reinterpret_cast<piece*>(d_memory + header_bytes +
                                    index % pieces * d_piece_bytes);
}

bool outbox::send(const placement& at,
                  const kernel::tensor<std::complex<float>, 2>& values)
{
    uint64_t seen = word(), next = seen & count_mask;
    for (size_t done = 0; done < values.extent(1); done += piece_samples) {
        piece* part = piece_at(next++);
        part->at = { at.start_s + done / at.rate, at.rate, at.centre_hz };
        part->count = std::min(piece_samples, values.extent(1) - done);
        for (size_t m = 0; m < d_antennas; m++) {
            auto* row = const_cast<std::complex<float>*>(part->row(m));
            if (m < values.extent(0))
                std::copy_n(&values(m, done), part->count, row);
            else
                std::fill_n(row, part->count, 0);
        }
    }
    while ((seen >> count_bits) * time_unit_s <= at.start_s)
        if (word().compare_exchange_weak(seen,
                                         (seen & ~count_mask) | (next & count_mask)))
            return true;
    return false;
}

std::vector<const outbox::piece*> outbox::listen(double from_s, double until_s)
{
    const auto heard = uint64_t(std::ceil(std::max(until_s, 0.0) / time_unit_s));
    uint64_t seen = word();
    while (seen >> count_bits < heard &&
           !word().compare_exchange_weak(seen, heard << count_bits | (seen & count_mask)))
        ;
    const auto left = [&](uint64_t index) { return (seen - index) & count_mask; };
    if (left(d_cursor) > readable)
        d_cursor = seen - readable;
    while (left(d_cursor) && piece_at(d_cursor)->end_s() <= from_s)
        d_cursor++;
    std::vector<const piece*> found;
    for (uint64_t i = d_cursor; left(i) && piece_at(i)->at.start_s < until_s; i++)
        found.push_back(piece_at(i));
    return found;
}

} // namespace gr::beamshare::virtual_usrp
