// Clocks the core for sim/rtl.py. Beats cross in batches, so that Python is not in the clock loop.
#include <cstdint>

#include "Vtop.h"
#include "verilated.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

namespace {

constexpr uint64_t PATIENCE = 1 << 21;  // cycles; more than the watchdog allows one sample
constexpr uint64_t HALF_PERIOD_NS = 5;

struct Bench {
    VerilatedContext context;
    Vtop top{&context};
    uint64_t cycle = 0;
#if VM_TRACE
    VerilatedVcdC waves;
#endif

    void settle(int clock) {
        top.clk = clock;
        top.eval();
#if VM_TRACE
        if (waves.isOpen()) waves.dump((2 * cycle + clock) * HALF_PERIOD_NS);
#endif
    }
    void before_edge() { settle(0); }
    void edge() {
        settle(1);
        cycle++;
    }
};

}  // namespace

extern "C" {

Bench *bench_open() {
    auto *bench = new Bench;
#if VM_TRACE
    bench->context.traceEverOn(true);
    bench->top.trace(&bench->waves, 99);
    bench->waves.set_time_unit("1ns");
    bench->waves.set_time_resolution("1ns");
#endif
    return bench;
}

void bench_close(Bench *bench) {
    Verilated::threadContextp(&bench->context);
    delete bench;
}

int64_t bench_cycle(Bench *bench) { return bench->cycle; }

// Starts writing waveforms to `path`, or stops if it is null. Returns whether they are being written.
int bench_trace(Bench *bench, const char *path) {
#if VM_TRACE
    if (path) bench->waves.open(path); else bench->waves.close();
    return bench->waves.isOpen();
#else
    return 0;
#endif
}

// Lets `cycles` pass with no result taken, in reset if asked, after offering `sample` unless it is negative.
void bench_wait(Bench *bench, int64_t cycles, int reset, int64_t sample) {
    Vtop &top = bench->top;
    top.rst = reset;
    top.sample = sample;
    top.sample_valid = sample >= 0;
    while (cycles--) {
        bench->before_edge();
        bool taken = top.sample_ready;
        bench->edge();
        if (taken) top.sample_valid = 0;
    }
    top.rst = top.sample_valid = 0;
}

// Returns 1 if the last write applied an image, 0 if it was rejected or did neither, and -1 if the core hung.
int bench_write(Bench *bench, const uint64_t *beats, int64_t count) {
    Vtop &top = bench->top;
    int applied = 0;
    for (uint64_t deadline = bench->cycle + PATIENCE; bench->cycle < deadline;) {
        top.write_valid = count > 0;
        if (count) top.write = *beats;
        bench->before_edge();
        applied |= top.applied;
        if (top.write_ready && !count) return applied;
        if (top.write_ready) beats++, count--;
        bench->edge();
    }
    return -1;
}

// Offers every sample as soon as it can be taken. Each result is four words, and `cycles` says when it came.
// Returns how many results there were before the core hung.
int64_t bench_feed(Bench *bench, const uint32_t *samples, int64_t count, uint32_t *results, uint64_t *cycles) {
    Vtop &top = bench->top;
    int64_t sent = 0, received = 0;
    top.result_ready = 1;
    for (uint64_t deadline = bench->cycle + PATIENCE; received < count && bench->cycle < deadline;) {
        top.sample_valid = sent < count;
        if (sent < count) top.sample = samples[sent];
        bench->before_edge();
        sent += top.sample_valid && top.sample_ready;
        if (top.result_valid) {
            for (int word = 0; word < 4; word++) results[4 * received + word] = top.result[word];
            cycles[received++] = bench->cycle;
            deadline = bench->cycle + PATIENCE;
        }
        bench->edge();
    }
    top.sample_valid = top.result_ready = 0;
    return received;
}
}
