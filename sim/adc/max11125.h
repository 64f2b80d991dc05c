// The MAX11125 in manual scan mode. DOUT has a pull-up. The set-up, hold and access times are stricter than
// the data sheet's.
#pragma once

#include "part.h"

class MAX11125 : public Part {
public:
    void drive(double now, unsigned pins) override {
        cs_n_.set(now, pins & 1), sclk_.set(now, pins & 2), din_.set(now, pins & 4);

        if (cs_n_.fell) {
            require(now, sclk_.level, "SCLK is low as CS falls");
            at_least(now, now - cs_n_.last_rise, 50, "CS is high for under 50 ns");
            int channel = fault == Fault::wrong_tag ? chosen_ ^ 1 : chosen_;
            uint16_t code = manual_ ? unipolar_12_bits(now, channel) : 0;
            reply_ = tagged_ ? channel << 12 | code : code << 3;
            clocks_ = 0;
        } else if (cs_n_.rose) {
            require(now, clocks_ == 16, "a frame does not have 16 clocks");
            dout_.change(now, true, 0, 25);
            if (clocks_ == 16) obey(now);
        } else if (!cs_n_.level) {
            check_clock(now, sclk_, 16);
            if (din_.rose || din_.fell) at_least(now, now - sclk_.last_rise, 10, "DIN is held for under 10 ns");
            if (sclk_.fell) {
                at_least(now, now - cs_n_.last_fall, 10, "SCLK falls under 10 ns after CS");
                dout_.change(now, reply_ >> (15 - clocks_ % 16) & 1, 0, 25);
                if (clocks_ == 15) conversion_end = now;
            }
            if (sclk_.rose) {
                at_least(now, now - std::fmax(din_.last_rise, din_.last_fall), 10, "DIN is set up for under 10 ns");
                command_ = command_ << 1 | din_.level;
                clocks_++;
            }
        }
    }

    unsigned sense(double now) override { return fault == Fault::dead || dout_.at(now); }

private:
    void obey(double now) {
        int scan = command_ >> 11 & 15, channel = command_ >> 7 & 15, reset = command_ >> 5 & 3;
        require(now, !(command_ >> 15) && scan <= 1 && !(command_ & 0x1A), "a command that the model does not know");
        require(now, channel < 8, "a channel that the part does not have");
        if (reset == 2) {
            manual_ = tagged_ = false;
            chosen_ = 0;
        } else if (scan == 1) {
            manual_ = true;
            tagged_ = command_ & 4;
            chosen_ = channel % 8;
        }
    }

    Input cs_n_{true}, sclk_{true}, din_{false};
    Output dout_{true};
    uint16_t command_ = 0, reply_ = 0;
    int clocks_ = 0, chosen_ = 0;
    bool manual_ = false, tagged_ = false;
};
