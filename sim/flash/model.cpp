// A 25-series serial NOR flash in SPI mode 0, with the commands that all makers share. Times are in ns.
#include <algorithm>
#include <cstring>
#include <random>

#include "../adc/part.h"

class Flash : public Part {
public:
    Flash(uint8_t *cells, size_t size, double program_time, double erase_time)
        : cells_(cells), size_(size), program_time_(program_time), erase_time_(erase_time) {}

    void drive(double now, unsigned pins) override {
        finish(now);
        cs_n_.set(now, pins & 1), sclk_.set(now, pins & 2), copi_.set(now, pins & 4);
        if (cs_n_.fell) {
            require(now, !sclk_.level, "SCLK is high as CS falls");
            at_least(now, now - cs_n_.last_rise, 100, "CS is high for under 100 ns");
            at_least(now, now - woken_, 30000, "a command under 30 us after waking");
            heard_.clear();
            bits_ = 0;
        } else if (cs_n_.rose) {
            cipo_.change(now, true, 0, 8);
            if (bits_ % 8 == 0 && bits_ && obeyed_) execute(now);
        } else if (!cs_n_.level) {
            check_clock(now, sclk_, 33);
            if (copi_.rose || copi_.fell) at_least(now, now - sclk_.last_rise, 5, "DI is held for under 5 ns");
            if (sclk_.rose) take_bit(now);
            if (sclk_.fell) cipo_.change(now, answer() >> (7 - bits_ % 8) & 1, 0, 8);
        }
    }

    unsigned sense(double now) override { return fault == Fault::dead || cipo_.at(now); }

    // Each bit that the operation in hand would change has done so with the chance `share`.
    void cut_power(double now, double share, unsigned seed) {
        finish(now);
        std::mt19937 random(seed);
        std::bernoulli_distribution changed(share);
        for (size_t k = 0; k < pending_.size(); k++)
            for (int bit = 0; bit < 8; bit++)
                if (changed(random)) cells_[start_ + k] ^= (cells_[start_ + k] ^ pending_[k]) & 1 << bit;
        pending_.clear();
    }

    int operations = 0;
    bool write_protected = false;

private:
    void take_bit(double now) {
        at_least(now, now - std::fmax(copi_.last_rise, copi_.last_fall), 5, "DI is set up for under 5 ns");
        at_least(now, now - cs_n_.last_fall, 5, "SCLK rises under 5 ns after CS");
        if (bits_++ % 8 == 0) heard_.push_back(0);
        heard_.back() = heard_.back() << 1 | copi_.level;
        if (bits_ != 8) return;
        require(now, std::strchr("\x02\x03\x05\x06\x9F\xAB\xD8", heard_[0]) && heard_[0], "an unknown command");
        require(now, !asleep_ || heard_[0] == 0xAB, "a command while powered down");
        require(now, pending_.empty() || heard_[0] == 0x05, "a command while busy");
        obeyed_ = asleep_ ? heard_[0] == 0xAB : pending_.empty() || heard_[0] == 0x05;
    }

    size_t address() const { return (heard_[1] << 16 | heard_[2] << 8 | heard_[3]) % size_; }

    uint8_t answer() const {
        size_t place = bits_ / 8;
        if (!place || !obeyed_) return 0xFF;
        if (heard_[0] == 0x05) return enabled_ << 1 | !pending_.empty();
        if (heard_[0] == 0x9F) return place == 1 ? 0xEF : place == 2 ? 0x40 : uint8_t(std::log2(size_));
        if (heard_[0] == 0x03 && place >= 4) return cells_[(address() + place - 4) % size_];
        return 0xFF;
    }

    void execute(double now) {
        if (heard_[0] == 0xAB) asleep_ = false, woken_ = now;
        if (heard_[0] == 0x06 && bits_ == 8) enabled_ = true;
        if (!enabled_ || write_protected) return;
        if (heard_[0] == 0xD8 && bits_ == 32) {
            begin(address() & ~0xFFFF, now + erase_time_);
            pending_.assign(1 << 16, 0xFF);
        } else if (heard_[0] == 0x02 && bits_ > 32) {
            begin(address() & ~0xFF, now + program_time_);
            pending_.assign(256, 0xFF);
            for (size_t k = 4; k < heard_.size(); k++) pending_[(address() + k - 4) % 256] = heard_[k];
            for (size_t k = 0; k < 256; k++) pending_[k] &= cells_[start_ + k];  // programming only clears bits
        }
    }

    void begin(size_t start, double end) { start_ = start, end_ = end, operations++; }

    void finish(double now) {
        if (pending_.empty() || now < end_) return;
        std::copy(pending_.begin(), pending_.end(), cells_ + start_);
        pending_.clear();
        enabled_ = false;
    }

    uint8_t *cells_;
    size_t size_, start_ = 0, bits_ = 0;
    double program_time_, erase_time_, end_ = 0, woken_ = LONG_AGO;
    Input cs_n_{true}, sclk_{false}, copi_{false};
    Output cipo_{true};
    std::vector<uint8_t> heard_, pending_;
    bool asleep_ = true, enabled_ = false, obeyed_ = false;
};

extern "C" {

Part *flash_new(uint8_t *cells, size_t size, double program_time, double erase_time) {
    return new Flash(cells, size, program_time, erase_time);
}

void flash_cut_power(Flash *flash, double now, double share, unsigned seed) { flash->cut_power(now, share, seed); }
void flash_protect(Flash *flash, bool on) { flash->write_protected = on; }
int flash_operations(Flash *flash) { return flash->operations; }
}
