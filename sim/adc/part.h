// What every pin-level model shares: the signal that it samples, its timing checks and its slow outputs. Times are in ns.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstdio>
#include <string>
#include <vector>

constexpr double LONG_AGO = -1e18;
constexpr double PADS_AND_WIRE = 20;  // there and back; added to every access time, and to no hold time

enum class Fault { none, dead, stuck_busy, wrong_tag };

// An output that reads as noise from the end of its hold time to the end of its access time.
class Output {
public:
    explicit Output(bool level) : before_(level), after_(level) {}

    void change(double now, bool level, double hold, double access) {
        before_ = at(now);
        after_ = level;
        held_until_ = now + hold;
        valid_from_ = now + access + PADS_AND_WIRE;
    }

    bool at(double now) {
        if (now >= valid_from_) return after_;
        if (now <= held_until_) return before_;
        noise_ = noise_ * 1664525 + 1013904223;
        return noise_ >> 31;
    }

private:
    bool before_, after_;
    double held_until_ = LONG_AGO, valid_from_ = LONG_AGO;
    uint32_t noise_ = 1;
};

// An input that remembers its edges.
struct Input {
    explicit Input(bool idle) : level(idle) {}

    void set(double now, bool to) {
        rose = to && !level;
        fell = !to && level;
        level = to;
        if (rose) since_like_edge = now - last_rise, last_rise = now;
        if (fell) since_like_edge = now - last_fall, last_fall = now;
    }

    bool level, rose = false, fell = false;
    double last_rise = LONG_AGO, last_fall = LONG_AGO, since_like_edge = 0;
};

class Part {
public:
    virtual ~Part() = default;

    // Pins are bits, in the order of the controller's signature.
    virtual void drive(double now, unsigned pins) = 0;
    virtual unsigned sense(double now) = 0;

    // The inputs step through these left-aligned signed codes, eight a row, and start over at the end.
    void play(const int16_t *codes, size_t rows, double rate) {
        codes_.assign(codes, codes + 8 * rows);
        period_ = 1e9 / rate;
    }

    // Row 0 is then centred one period from now, where a restarted sample clock first ticks.
    void rewind(double now) { origin_ = now; }

    Fault fault = Fault::none;
    std::string violations;  // one to a line
    double conversion_end = LONG_AGO;

protected:
    uint16_t input(double now, int channel) const {
        if (codes_.empty()) return 0;
        double row = std::fmax(0, std::floor((now - origin_) / period_ - 0.5));
        return codes_[8 * (size_t(row) % (codes_.size() / 8)) + channel];
    }

    uint16_t unipolar_12_bits(double now, int channel) const { return (input(now, channel) ^ 0x8000) >> 4; }

    void require(double now, bool holds, const char *rule) {
        if (holds || violations.size() > 4000) return;
        char line[160];
        std::snprintf(line, sizeof line, "%.1f ns: %s\n", now, rule);
        violations += line;
    }

    void at_least(double now, double time, double least, const char *rule) { require(now, time > least - 0.01, rule); }

    void check_clock(double now, const Input &sclk, double fastest_mhz) {
        if (!sclk.rose && !sclk.fell) return;
        double period = 1e3 / fastest_mhz;
        at_least(now, sclk.since_like_edge, period, "SCLK is too fast");
        at_least(now, std::fabs(sclk.last_rise - sclk.last_fall), 0.4 * period, "an SCLK pulse is too short");
    }

private:
    std::vector<int16_t> codes_;
    double period_ = 1, origin_ = 0;
};
