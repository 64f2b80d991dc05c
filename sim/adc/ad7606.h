// The AD7606 in serial mode at 3.3 V, without oversampling. BUSY and FRSTDATA have pull-downs.
// The times of the reset are the longer ones of the AD7606B and C.
#pragma once

#include "part.h"

class AD7606 : public Part {
public:
    void drive(double now, unsigned pins) override {
        reset_.set(now, pins & 1), convst_.set(now, pins & 2), cs_n_.set(now, pins & 4), sclk_.set(now, pins & 8);

        if (reset_.rose) {
            busy_until_ = LONG_AGO;
            busy_.change(now, false, 0, 45);
        }
        if (reset_.fell) {
            at_least(now, now - reset_.last_rise, 3000, "RESET is high for under 3 us");
            was_reset_ = true;
        }
        if (convst_.fell) at_least(now, now - convst_.last_rise, 25, "CONVST is high for under 25 ns");
        if (convst_.rose) convert(now);

        if (cs_n_.fell) {
            require(now, now >= busy_until_, "read while BUSY, which gives the conversion before");
            require(now, sclk_.level, "SCLK is low as CS falls");
            bit_ = 0;
            present(now, 0, 23);
            first_data_.change(now, fault != Fault::wrong_tag, 0, 23);
        } else if (cs_n_.rose) {
            first_data_.change(now, false, 0, 23);
        } else if (!cs_n_.level) {
            check_clock(now, sclk_, 15);
            if (sclk_.rose) bit_++, present(now, 7, 26);
            if (sclk_.fell && bit_ % 16 == 15) first_data_.change(now, fault == Fault::wrong_tag && bit_ == 15, 0, 26);
        }
    }

    unsigned sense(double now) override {
        if (fault == Fault::dead) return 0;
        bool busy = now < busy_until_ && busy_.at(now);
        return busy | line_a_.at(now) << 1 | line_b_.at(now) << 2 | first_data_.at(now) << 3;
    }

private:
    void convert(double now) {
        require(now, was_reset_, "CONVST before the first RESET");
        require(now, !reset_.level, "CONVST during RESET");
        at_least(now, now - reset_.last_fall, 275000, "CONVST under 275 us after RESET");
        at_least(now, now - convst_.last_fall, 25, "CONVST is low for under 25 ns");
        require(now, now >= busy_until_, "CONVST while BUSY, which is ignored");
        if (now < busy_until_) return;
        for (int channel = 0; channel < 8; channel++) held_[channel] = input(now, channel);
        slow_ = !slow_;  // both ends of the datasheet's range, in turn
        conversion_end = now + (slow_ ? 4200 : 3450);
        busy_until_ = fault == Fault::stuck_busy ? INFINITY : conversion_end;  // only RESET frees it
        busy_.change(now, true, 45, 45);
    }

    // A wrong tag is a part that has slipped by one word.
    void present(double now, double hold, double access) {
        int word = bit_ / 16 + (fault == Fault::wrong_tag ? 7 : 0), shift = 15 - bit_ % 16;
        line_a_.change(now, held_[word % 8] >> shift & 1, hold, access);
        line_b_.change(now, held_[(word + 4) % 8] >> shift & 1, hold, access);
    }

    Input reset_{false}, convst_{false}, cs_n_{true}, sclk_{true};
    Output busy_{false}, line_a_{false}, line_b_{false}, first_data_{false};
    uint16_t held_[8] = {};
    double busy_until_ = LONG_AGO;
    bool was_reset_ = false, slow_ = false;
    int bit_ = 0;
};
