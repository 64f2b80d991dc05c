// Clocks a board's top level, with models of its parts on its pins and a host's UART on its serial line. Times are in ns.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <deque>
#include <vector>

#include "Vtop.h"
#include "verilated.h"

namespace {

// The models live in a library of their own (sim/adc).
struct PartCalls {
    void (*drive)(void *, double, unsigned);
    unsigned (*sense)(void *, double);
    void (*rewind)(void *, double);
    double (*conversion_end)(void *);
};

// So does this one (sim/ethernet).
struct Phy {
    void *handle;
    void (*drive)(void *, double, unsigned);
    void (*clock)(void *, double);
    unsigned (*sense)(void *, double);
};

struct Event {
    double time, conversion_end;
    uint64_t probes;
};

constexpr uint32_t RESTARTED = 1 << 12;  // in `probes`
constexpr double PHY_PERIOD = 20 * (1 + 37e-6);  // it has a crystal of its own, so the two clocks slide past each other

// It keeps the nominal baud rate, whatever the board's divider makes of it.
class HostUart {
public:
    explicit HostUart(double baud) : bit_time_(1e9 / baud) {}

    bool send(double now) {
        if (now >= send_start_ + 10 * bit_time_) {
            if (to_board.empty()) return true;
            bool back_to_back = now < send_start_ + 10.5 * bit_time_;
            send_start_ = back_to_back ? send_start_ + 10 * bit_time_ : now;
            sending_ = 0x600 | to_board.front() << 1;
            to_board.pop_front();
        }
        return sending_ >> int((now - send_start_) / bit_time_) & 1;
    }

    void receive(double now, bool line) {
        if (bit_ == 0) {
            if (!line) bit_ = 1, next_sample_ = now + 1.5 * bit_time_;
        } else if (now >= next_sample_) {
            next_sample_ += bit_time_;
            if (bit_ <= 8) receiving_ = receiving_ >> 1 | line << 7;
            if (bit_ == 9 && line) from_board.push_back(receiving_);
            bit_ = (bit_ + 1) % 10;
        }
    }

    std::deque<uint8_t> to_board, from_board;

private:
    double bit_time_, send_start_ = -1e9, next_sample_ = 0;
    unsigned sending_ = 0;
    uint8_t receiving_ = 0;
    int bit_ = 0;
};

struct Bench {
    Bench(double clock_hz, double baud, PartCalls calls) : period(1e9 / clock_hz), uart(baud), calls(calls) {}

    void cycle() {
        double now = ++cycles * period;
        for (; phy_edge <= now; phy_edge += PHY_PERIOD) phy_cycle(phy_edge);
        top.rx = uart.send(now);
        uint32_t sensed = 0;
        for (size_t k = 0; k < parts.size(); k++) sensed |= calls.sense(parts[k], now) << 8 * k;
        top.from_parts = sensed;
        top.clk = 0;
        top.eval();
        top.clk = 1;
        top.eval();

        for (size_t k = 0; k < parts.size(); k++)
            if ((top.to_parts ^ driven) >> 8 * k & 0xFF) calls.drive(parts[k], now, top.to_parts >> 8 * k & 0xFF);
        driven = top.to_parts;
        uart.receive(now, top.tx);
        if (top.probes != probes) note(now);
    }

    void phy_cycle(double now) {
        top.from_phy = phy.sense(phy.handle, now);
        top.phy_clk = 0;
        top.eval();
        phy.clock(phy.handle, now);
        top.phy_clk = 1;
        top.eval();
        phy.drive(phy.handle, now, top.to_phy);
    }

    void note(double now) {
        probes = top.probes;
        double conversion_end = 0;
        for (void *part : parts) {
            if (probes & RESTARTED) calls.rewind(part, now);
            conversion_end = std::max(conversion_end, calls.conversion_end(part));
        }
        events.push_back({now, conversion_end, probes});
    }

    VerilatedContext context;
    Vtop top{&context};
    double period;
    uint64_t cycles = 0;
    HostUart uart;
    PartCalls calls;
    std::vector<void *> parts;
    Phy phy{};
    double phy_edge = INFINITY;
    uint32_t driven = ~0u, probes = 0;
    std::deque<Event> events;
};

template <typename Item>
int64_t take(std::deque<Item> &queue, Item *into, int64_t room) {
    int64_t count = std::min<int64_t>(room, queue.size());
    std::copy_n(queue.begin(), count, into);
    queue.erase(queue.begin(), queue.begin() + count);
    return count;
}

}  // namespace

extern "C" {

Bench *bench_open(double clock_hz, double baud, PartCalls *calls, void **parts, int64_t count) {
    Bench *bench = new Bench(clock_hz, baud, *calls);
    bench->parts.assign(parts, parts + count);
    return bench;
}

void bench_close(Bench *bench) { delete bench; }

void bench_run(Bench *bench, int64_t cycles) {
    while (cycles-- > 0) bench->cycle();
}

// Null stops the PHY's clock.
void bench_phy(Bench *bench, const Phy *phy) {
    if (phy) bench->phy = *phy;
    bench->phy_edge = phy ? bench->cycles * bench->period + PHY_PERIOD : INFINITY;
}

void bench_pulse(Bench *bench, bool level) { bench->top.pulse = level; }

void bench_send(Bench *bench, const uint8_t *bytes, int64_t count) {
    bench->uart.to_board.insert(bench->uart.to_board.end(), bytes, bytes + count);
}

int64_t bench_backlog(Bench *bench) { return bench->uart.to_board.size(); }
int64_t bench_receive(Bench *bench, uint8_t *into, int64_t room) { return take(bench->uart.from_board, into, room); }
int64_t bench_events(Bench *bench, Event *into, int64_t room) { return take(bench->events, into, room); }
}
