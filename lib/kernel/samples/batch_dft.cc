// SPDX-License-Identifier: GPL-3.0-or-later
#include "batch_dft.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <mutex>

namespace gr::beamshare::kernel {

namespace {
fftwf_complex* for_fftw(const cfloat* samples)
{
    return reinterpret_cast<fftwf_complex*>(const_cast<cfloat*>(samples));
}
} // namespace

batch_dft::batch_dft(size_t size, size_t count, size_t out_distance, direction sign)
{
    // gr-fft must be the first to set FFTW up, or it would reject the user's wisdom file.
    static std::once_flag set_up;
    std::call_once(set_up, [] { fft::fft_complex_fwd(1); });

    const std::vector<cfloat> in(size * count), out(out_distance * count);
    const int length = size;
    // An estimated plan is the same in every run, and so is its rounding.
    std::lock_guard lock(fft::planner::mutex());
    d_plan = fftwf_plan_many_dft(1,
                                 &length,
                                 count,
                                 for_fftw(in.data()),
                                 nullptr,
                                 1,
                                 size,
                                 for_fftw(out.data()),
                                 nullptr,
                                 1,
                                 out_distance,
                                 sign,
                                 FFTW_ESTIMATE | FFTW_PRESERVE_INPUT);
}

batch_dft::~batch_dft()
{
    std::lock_guard lock(fft::planner::mutex());
    fftwf_destroy_plan(d_plan);
}

bool batch_dft::is_aligned(const cfloat* samples)
{
    return fftwf_alignment_of(for_fftw(samples)[0]) == 0;
}

void batch_dft::execute(const cfloat* in, cfloat* out) const
{
    fftwf_execute_dft(d_plan, for_fftw(in), for_fftw(out));
}

} // namespace gr::beamshare::kernel
