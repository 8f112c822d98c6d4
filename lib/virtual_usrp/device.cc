// SPDX-License-Identifier: GPL-3.0-or-later
// A UHD device of type=virtual. It opens no socket.

#include "board.h"

#include <uhd/device.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/dboard_eeprom.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

#include <cmath>
#include <cstdlib>

namespace gr::beamshare::virtual_usrp {

namespace {

using std::string;
using uhd::meta_range_t;
using uhd::time_spec_t;

const string root = "/mboards/0/";

meta_range_t gain_range(const description& given, direction side, double lo_hz)
{
    const auto gains = given.numbers(side == rx ? "rx_gains_db" : "tx_gains_db");
    const auto low_band = given.numbers("low_band_rx_gain");
    const bool limited = side == rx && !low_band.empty() && lo_hz <= low_band.at(0);
    return { 0, limited ? low_band.at(1) : gains.at(0), gains.at(1) };
}

class device final : public uhd::device
{
public:
    explicit device(const uhd::device_addr_t& address)
        : d_board(std::make_shared<board>(address["description"]))
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        add_identity();
        add_clock();
        add_side(rx, "rx");
        add_side(tx, "tx");
        _tree->create<std::pair<uint8_t, uint32_t>>(root + "user/regs")
            .add_coerced_subscriber(
                [b = d_board](const auto& write) { b->wired = wiring(write.second); });
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override
    {
        return make_receiver(d_board, admit(args));
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override
    {
        return make_transmitter(d_board, admit(args));
    }

    bool recv_async_msg(uhd::async_metadata_t&, double) override { return false; }

private:
    uhd::stream_args_t admit(uhd::stream_args_t args) const
    {
        require(args.cpu_format == "fc32", "the virtual USRP streams only fc32");
        if (args.channels.empty())
            args.channels = { 0 };
        for (const size_t channel : args.channels)
            require(
                channel < d_board->channels, "the virtual USRP has no channel ", channel);
        d_board->reconfigure(
            [&](converters& dsp) { dsp.add_streamer(args.channels.size()); });
        return args;
    }

    template <class T>
    uhd::property<T>& put(const string& path, const T& value)
    {
        return _tree->create<T>(root + path).set(value);
    }

    //! A property whose later values go to `store`, under the board's lock.
    template <class T, class Store>
    void put(const string& path, const T& value, Store store)
    {
        put(path, value).add_coerced_subscriber([b = d_board, store](const T& next) {
            const std::lock_guard lock(b->mutex);
            store(next);
        });
    }

    void add_identity()
    {
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = d_board->given.text("serial");
        _tree->create<string>("/name").set("Virtual USRP");
        put<string>("name", d_board->given.text("product"));
        put("eeprom", eeprom);
        put("sensors/ref_locked", uhd::sensor_value_t("Ref", true, "locked", "unlocked"));
        const bool fix = d_board->given.number("gps_locked");
        put("sensors/gps_locked", uhd::sensor_value_t("GPS", fix, "locked", "unlocked"));
    }

    void add_clock()
    {
        for (const string source : { "clock_source", "time_source" }) {
            put<string>(source + "/value", "internal");
            put<std::vector<string>>(source + "/options",
                                     { "internal", "external", "gpsdo" });
        }
        put("time/cmd", time_spec_t(), [b = d_board](auto time) {
            b->command_time = time;
        });
        _tree->create<double>(root + "tick_rate")
            .set_publisher([b = d_board] {
                const std::lock_guard lock(b->mutex);
                return b->dsp.clock_hz() ? b->dsp.clock_hz() : b->dsp.rate();
            })
            .add_coerced_subscriber([b = d_board](double hertz) {
                b->reconfigure([&](converters& dsp) { dsp.set_clock(hertz); });
            });
        _tree->create<time_spec_t>(root + "time/now")
            .set_publisher([b = d_board] {
                sleep_for(b->transport_s);
                const time_spec_t now = b->clock.now();
                sleep_for(b->transport_s);
                return now;
            })
            .add_coerced_subscriber([b = d_board](const time_spec_t& time) {
                b->clock.set_now(time + b->given.number("time_error_s"));
                b->log.add("set_time", "pps", false);
            });
        _tree->create<time_spec_t>(root + "time/pps")
            .set_publisher([b = d_board] { return b->clock.last_pps(); })
            .add_coerced_subscriber([b = d_board](const time_spec_t& time) {
                b->clock.set_next_pps(time);
                b->log.add("set_time", "pps", true);
            });
    }

    void add_side(direction side, const string& name)
    {
        uhd::usrp::subdev_spec_t spec;
        put(name + "_codecs/A/gains", 0); // must exist, and may be empty
        put("dboards/A/" + name + "_eeprom", uhd::usrp::dboard_eeprom_t());
        for (size_t channel = 0; channel < d_board->channels; channel++) {
            const string index = std::to_string(channel);
            spec.push_back({ "A", index });
            add_dsp(name + "_dsps/" + index, side, channel);
            add_front_end("dboards/A/" + name + "_frontends/" + index, side, channel);
        }
        put(name + "_subdev_spec", spec);
    }

    // All channels share one rate.
    void add_dsp(const string& path, direction side, size_t channel)
    {
        chain& settings = d_board->chains[side][channel];
        _tree->create<double>(root + path + "/rate/value")
            .set_publisher([b = d_board] { return b->clock.rate.load(); })
            .add_coerced_subscriber([b = d_board](double rate) {
                b->reconfigure([&](converters& dsp) { dsp.set_rate(rate); });
            });
        put(path + "/rate/range", meta_range_t(1e3, 250e6));
        put(path + "/freq/value", 0.0, [&settings](double hertz) {
            settings.dsp_hz = hertz;
        });
        _tree->access<double>(root + path + "/freq/value")
            .set_publisher([b = d_board, &settings] {
                const std::lock_guard lock(b->mutex);
                return b->dsp.wrapped(settings.dsp_hz);
            });
        put(path + "/freq/range", meta_range_t(-250e6, 250e6));
    }

    void add_front_end(const string& path, direction side, size_t channel)
    {
        chain& settings = d_board->chains[side][channel];
        const auto limits = d_board->given.numbers("frequencies_hz");
        const meta_range_t frequencies(limits.at(0), limits.at(1));
        const double analogue_hz = d_board->given.number("analogue_bandwidth_hz");
        settings.on_array = side == tx;
        put<string>(path + "/name", "virtual");
        _tree->create<double>(root + path + "/freq/value")
            .set_coercer([frequencies](double hertz) { return frequencies.clip(hertz); })
            .set(1e9)
            .add_coerced_subscriber([b = d_board, side, channel](double hertz) {
                b->tune(side, channel, hertz);
            });
        put(path + "/freq/range", frequencies);
        put(path + "/bandwidth/value", analogue_hz);
        put(path + "/bandwidth/range", meta_range_t(analogue_hz, analogue_hz));
        put(path + "/gains/PGA/value", 0.0, [&settings](double db) {
            settings.gain_db = db;
        });
        _tree->create<meta_range_t>(root + path + "/gains/PGA/range")
            .set_publisher([b = d_board, side, &settings] {
                const std::lock_guard lock(b->mutex);
                return gain_range(b->given, side, settings.after.hertz);
            });
        put<std::vector<string>>(path + "/antenna/options", { "TX/RX", "RX2" });
        put<string>(
            path + "/antenna/value",
            settings.on_array ? "TX/RX" : "RX2",
            [&settings](const string& port) { settings.on_array = port == "TX/RX"; });
    }

    const std::shared_ptr<board> d_board;
};

// Equal answers make UHD give a source and a sink the same device.
uhd::device_addrs_t find(const uhd::device_addr_t& hint)
{
    if (hint.get("type", "") != "virtual")
        return {};
    const char* inherited = std::getenv("BEAMSHARE_VIRTUAL_USRP");
    uhd::device_addr_t found;
    found["type"] = "virtual";
    found["description"] = hint.get("description", inherited ? inherited : "");
    return { found };
}

} // namespace

UHD_STATIC_BLOCK(register_virtual_usrp)
{
    uhd::device::register_device(
        find,
        [](const uhd::device_addr_t& address) {
            return std::make_shared<device>(address);
        },
        uhd::device::USRP);
}

} // namespace gr::beamshare::virtual_usrp
