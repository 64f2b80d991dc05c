// A LAN8720A at its RMII and management pins, and the cable behind it. Times are in ns. Frames here end in their FCS.
// Of the two ways to clock the part, each time is the worse one's.
#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <deque>
#include <random>
#include <string>
#include <vector>

namespace {

constexpr double LONG_AGO = -1e18;
constexpr double RX_HOLD = 1.4, RX_VALID = 14, TX_SETUP = 7, TX_HOLD = 2;
constexpr double CLOCK_TO_PAD = 8;  // assumed of the FPGA, whose simulated outputs change with no delay
constexpr double MDC_PERIOD = 400, MDC_PULSE = 160, MDIO_SETUP_AND_HOLD = 10, MDIO_VALID = 300;
constexpr double RESETTING = 40e3, NEGOTIATING = 60e3;  // the real part takes up to half a second, and seconds
constexpr int GAP_PAIRS = 12 * 4;

enum : unsigned { TX_EN = 1, TXD = 6, MDC = 8, MDIO_O = 16, MDIO_OE = 32 };  // driven by the MAC
enum : unsigned { CRS_DV = 1, RXD = 6, MDIO_I = 8 };
enum Partner { UNPLUGGED, NEGOTIATES, FIXED_100 };
enum { CONTROL = 0, STATUS = 1, IDENTIFIER = 2, ADVERTISEMENT = 4, SPECIAL_MODES = 18, SPECIAL_STATUS = 31 };

struct Frame {
    double start, end;
    std::vector<uint8_t> octets;
};

class Lan8720 {
public:
    void power_up(double now, int address, int mode) {
        modes_ = 0x4000 | mode << 5 | address;
        reset(now);
    }

    void plug(double now, Partner partner) { partner_ = partner, link_from_ = now + NEGOTIATING, dropped_ = true; }

    void drive(double now, unsigned pins) {
        unsigned changed = pins ^ pins_;
        now += CLOCK_TO_PAD;
        if (changed & (TX_EN | TXD)) {
            require(now, now - clocked_ >= TX_HOLD, "TXD or TX_EN was not held");
            tx_changed_ = now;
        }
        if (changed & (MDIO_O | MDIO_OE)) {
            require(now, now - mdc_rose_ >= MDIO_SETUP_AND_HOLD, "MDIO was not held");
            mdio_changed_ = now;
        }
        pins_ = pins;
        if (changed & MDC) {
            require(now, now - mdc_changed_ >= MDC_PULSE, "an MDC pulse is too short");
            mdc_changed_ = now;
            if (pins & MDC) manage(now);
        }
        require(now, !(pins & MDIO_OE) || (!answering_ && now >= released_), "both ends drive MDIO");
    }

    // A rising edge of REF_CLK.
    void clock(double now) {
        require(now, now - tx_changed_ >= TX_SETUP, "TXD or TX_EN was not set up");
        clocked_ = now;
        transmit(now);
        rx_before_ = rx_;
        rx_ = receive(now);
    }

    unsigned sense(double now) {
        double age = now - clocked_;
        unsigned rx = age >= RX_VALID || rx_ == rx_before_ ? rx_ : age <= RX_HOLD ? rx_before_ : random_() & 7;
        bool line = pins_ & MDIO_OE ? pins_ & MDIO_O : true;  // it has a pull-up
        if (answering_) line = now - mdc_rose_ >= MDIO_VALID ? answer_bit_ : random_() & 1;
        return rx | line * MDIO_I;
    }

    std::deque<Frame> to_mac, from_mac;
    std::deque<double> arrivals;  // when each frame of `to_mac` ended
    std::string violations;       // one to a line

private:
    void require(double now, bool holds, const char *rule) {
        if (holds || violations.size() > 4000) return;
        violations += std::to_string(int64_t(now)) + " ns: " + rule + "\n";
    }

    void reset(double now) {
        static constexpr uint16_t CONTROLS[] = {0x0000, 0x0100, 0x2000, 0x2100, 0x3000, 0x3000, 0x0800, 0x3000};
        int mode = modes_ >> 5 & 7;
        control_ = CONTROLS[mode];
        advertisement_ = mode == 7 ? 0x01E1 : 0x0081;
        reset_until_ = now + RESETTING;
        negotiate(reset_until_);
    }

    void negotiate(double now) { offered_ = advertisement_, link_from_ = now + NEGOTIATING, dropped_ = true; }
    bool linked(double now) const { return partner_ != UNPLUGGED && !(control_ & 0x0800) && now >= link_from_; }
    bool fast() const { return control_ & 0x1000 ? offered_ & 0x0180 : control_ & 0x2000; }
    bool passing(double now) const { return linked(now) && fast() && !(control_ & 0x4400); }

    // A partner that does not negotiate is taken for half duplex.
    bool full_duplex() const { return control_ & 0x1000 ? partner_ == NEGOTIATES && offered_ & 0x0100 : control_ & 0x0100; }

    uint16_t read(double now, int name) {
        bool dropped = dropped_;
        switch (name) {
        case CONTROL: return control_ | (now < reset_until_) << 15;
        case STATUS: return dropped_ = false, 0x7809 | (linked(now) && !dropped) * 0x0024;  // a drop is latched
        case IDENTIFIER: return 0x0007;
        case IDENTIFIER + 1: return 0xC0F1;
        case ADVERTISEMENT: return advertisement_;
        case SPECIAL_MODES: return modes_;
        case SPECIAL_STATUS: return 0x0040 | linked(now) << 12 | full_duplex() << 4 | (fast() ? 8 : 4);
        default: return 0;
        }
    }

    void write(double now, int name, uint16_t value) {
        if (now < reset_until_) return;
        if (name == ADVERTISEMENT) advertisement_ = value;
        if (name == SPECIAL_MODES) require(now, value & 0x4000, "bit 14 of register 18 was cleared"), modes_ = value;
        if (name == CONTROL && value & 0x8000) return reset(now);
        if (name == CONTROL) control_ = value & ~0x0200, negotiate(now);
    }

    // A rising edge of MDC.
    void manage(double now) {
        require(now, now - mdc_rose_ >= MDC_PERIOD, "MDC is too fast");
        require(now, now - mdio_changed_ >= MDIO_SETUP_AND_HOLD, "MDIO was not set up");
        mdc_rose_ = now;
        bool bit = pins_ & MDIO_OE ? pins_ & MDIO_O : true;
        if (position_ == 0 && (bit || ones_ < 32)) return void(ones_ = bit ? ones_ + 1 : 0);
        word_ = word_ << 1 | bit;
        if (++position_ == 14) {
            bool ours = (word_ >> 12 & 3) == 1 && (word_ >> 5 & 31) == (modes_ & 31u);
            operation_ = ours ? word_ >> 10 & 3 : 0, name_ = word_ & 31;
            if (operation_ == 2) answer_ = read(now, name_);
        }
        if (operation_ == 2 && position_ >= 15 && position_ < 32) {
            require(now, !(pins_ & MDIO_OE), "both ends drive MDIO");
            answering_ = true, answer_bit_ = answer_ >> (31 - position_) & 1;
        }
        if (position_ < 32) return;
        if (operation_ == 1) require(now, (word_ >> 16 & 3) == 2, "a write has no turnaround"), write(now, name_, word_);
        if (answering_) released_ = now + MDIO_VALID;
        position_ = ones_ = operation_ = 0, answering_ = false;
    }

    void transmit(double now) {
        if (pins_ & TX_EN) {
            if (pairs_.empty()) require(now, idle_ >= GAP_PAIRS, "the gap between frames is short"), began_ = now;
            pairs_.push_back(pins_ >> 1 & 3), idle_ = 0;
            return;
        }
        require(now, !(pins_ & TXD), "TXD is not 00 between frames");
        idle_ += idle_ < GAP_PAIRS;
        if (pairs_.empty()) return;
        std::vector<uint8_t> octets(pairs_.size() / 4);
        for (size_t k = 0; k < 4 * octets.size(); k++) octets[k / 4] |= pairs_[k] << 2 * (k % 4);
        static const std::vector<uint8_t> preamble = {0x55, 0x55, 0x55, 0x55, 0x55, 0x55, 0x55, 0xD5};
        bool framed = octets.size() >= 8 && std::equal(preamble.begin(), preamble.end(), octets.begin());
        require(now, framed && pairs_.size() % 4 == 0, "a frame lacks its preamble, or ends inside a byte");
        if (framed && passing(began_)) from_mac.push_back({began_, now, {octets.begin() + 8, octets.end()}});
        pairs_.clear();
    }

    unsigned receive(double now) {
        if (coming_.empty() && !to_mac.empty() && to_mac.front().start <= now) present(now);
        if (coming_.empty()) return 0;
        unsigned pins = coming_.front();
        coming_.pop_front();
        return passing(now) ? pins : 0;
    }

    // Carrier comes some time before the data, which may lack part of the preamble; and it ends before them, so that
    // CRS_DV is low in the first half of each of the last nibbles. Frames still follow at the line's full rate.
    void present(double now) {
        const std::vector<uint8_t> &octets = to_mac.front().octets;
        size_t early = random_() % 6, lost = random_() % 8, toggling = 2 * (random_() % 6);
        coming_.insert(coming_.end(), early + lost, CRS_DV);
        coming_.insert(coming_.end(), 31 - lost, CRS_DV | 1 << 1);
        coming_.push_back(CRS_DV | 3 << 1);
        for (size_t k = 0, count = 4 * octets.size(); k < count; k++)
            coming_.push_back((k + toggling < count || k % 2) | (octets[k / 4] >> 2 * (k % 4) & 3) << 1);
        arrivals.push_back(now + 20 * coming_.size());
        coming_.insert(coming_.end(), GAP_PAIRS - early, 0);
        to_mac.pop_front();
    }

    std::minstd_rand random_{1};
    unsigned pins_ = 0, rx_ = 0, rx_before_ = 0;
    double clocked_ = LONG_AGO, tx_changed_ = LONG_AGO, began_ = 0;
    double mdc_rose_ = LONG_AGO, mdc_changed_ = LONG_AGO, mdio_changed_ = LONG_AGO, released_ = LONG_AGO;
    double reset_until_ = 0, link_from_ = 0;
    Partner partner_ = NEGOTIATES;
    uint16_t modes_ = 0, control_ = 0, advertisement_ = 0, offered_ = 0;
    uint32_t word_ = 0, answer_ = 0;
    int ones_ = 0, position_ = 0, operation_ = 0, name_ = 0, idle_ = GAP_PAIRS;
    bool dropped_ = true, answering_ = false, answer_bit_ = false;
    std::vector<uint8_t> pairs_;
    std::deque<uint8_t> coming_;
};

}  // namespace

extern "C" {

Lan8720 *phy_new() { return new Lan8720; }
void phy_delete(Lan8720 *phy) { delete phy; }
void phy_power_up(Lan8720 *phy, double now, int address, int mode) { phy->power_up(now, address, mode); }
void phy_plug(Lan8720 *phy, double now, int partner) { phy->plug(now, Partner(partner)); }
void phy_drive(Lan8720 *phy, double now, unsigned pins) { phy->drive(now, pins); }
void phy_clock(Lan8720 *phy, double now) { phy->clock(now); }
unsigned phy_sense(Lan8720 *phy, double now) { return phy->sense(now); }
const char *phy_violations(Lan8720 *phy) { return phy->violations.c_str(); }
int phy_backlog(Lan8720 *phy) { return phy->to_mac.size(); }

void phy_send(Lan8720 *phy, double start, const uint8_t *octets, int count) {
    phy->to_mac.push_back({start, 0, {octets, octets + count}});
}

// The oldest frame's length, or -1.
int phy_receive(Lan8720 *phy, double *times, uint8_t *into, int room) {
    if (phy->from_mac.empty()) return -1;
    const Frame &frame = phy->from_mac.front();
    int count = std::min<int>(room, frame.octets.size());
    std::copy_n(frame.octets.begin(), count, into);
    times[0] = frame.start, times[1] = frame.end;
    phy->from_mac.pop_front();
    return count;
}

int phy_arrival(Lan8720 *phy, double *time) {
    if (phy->arrivals.empty()) return 0;
    *time = phy->arrivals.front();
    phy->arrivals.pop_front();
    return 1;
}
}
