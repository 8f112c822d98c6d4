// The least turnaround that a host allows: a wake-up passed through as many idle threads
// as lie between the USRP source and the sink, with no work in any.
//
// g++ -O2 -pthread benchmarks/wake_ups.cc -o build/wake_ups && build/wake_ups

#include <algorithm>
#include <condition_variable>
#include <iostream>
#include <thread>
#include <vector>

namespace {

using host_clock = std::chrono::steady_clock;

constexpr int hand_offs = 6, slots = 500;
constexpr std::chrono::milliseconds slot_length{ 20 };

class counter
{
public:
    void advance()
    {
        {
            std::lock_guard lock(d_mutex);
            d_count++;
        }
        d_advanced.notify_one();
    }

    void await(int count)
    {
        std::unique_lock lock(d_mutex);
        d_advanced.wait(lock, [&] { return d_count >= count; });
    }

private:
    std::mutex d_mutex;
    std::condition_variable d_advanced;
    int d_count = 0;
};

} // namespace

int main()
{
    std::vector<counter> stages(hand_offs);
    std::vector<host_clock::time_point> started(slots);
    std::vector<double> taken_us;
    const auto relay = [&](int stage) {
        for (int slot = 0; slot < slots; slot++) {
            stages[stage].await(slot + 1);
            if (stage + 1 < hand_offs)
                stages[stage + 1].advance();
            else
                taken_us.push_back((host_clock::now() - started[slot]) /
                                   std::chrono::duration<double, std::micro>(1));
        }
    };

    std::vector<std::thread> threads;
    for (int stage = 0; stage < hand_offs; stage++)
        threads.emplace_back(relay, stage);
    for (auto& start : started) {
        std::this_thread::sleep_for(slot_length);
        start = host_clock::now();
        stages[0].advance();
    }
    for (auto& thread : threads)
        thread.join();

    std::sort(taken_us.begin(), taken_us.end());
    std::cout << "p50 " << taken_us[slots / 2] << " us, p99 "
              << taken_us[slots * 99 / 100] << " us\n";
}
