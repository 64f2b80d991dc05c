// It is C99 and C++, and needs no library, heap or interrupt. One copy serves every core in a design.
//
//     #include "ctsat_compensator_image.h"
//     ctsat_bus bus = ctsat_mapped((void *)0x40000000);
//     ctsat_outcome outcome = ctsat_load(&bus, &ctsat_compensator_image, 100000);

#ifndef CTSAT_DRIVER_H
#define CTSAT_DRIVER_H

#include <stddef.h>
#include <stdint.h>

// The AXI4-Lite port, by byte offset. A read of any other offset is answered SLVERR.
@@registers

#define CTSAT_SWITCH_WAITING 0x1u
#define CTSAT_SWITCH_REJECTED 0x2u

#define CTSAT_FULL_SCALE_CODE @@full_scale

// The bits of m_axis_tuser.
@@status_bits

// One beat of a compensator's m_axis_tdata, as DMA leaves it in little-endian memory.
typedef struct {
    int32_t measured, compensated, real, imaginary;
} ctsat_result;

// Settings and program, as runs of writes: a byte offset, a count, and that many words for successive offsets.
typedef struct {
    uint32_t version, checksum, channels, delay_samples;
    const double *amperes_per_code;  // one for each channel
    const uint32_t *runs;
    size_t words;
} ctsat_image;

// Accesses must be 32 bits wide and reach the core in order, as they do through uncached device memory.
typedef struct {
    uint32_t (*read)(void *context, uint32_t offset);
    void (*write)(void *context, uint32_t offset, uint32_t word);
    void *context;
} ctsat_bus;

typedef enum {
    CTSAT_LOADED = 0,
    CTSAT_OTHER_VERSION,  // the image is from another release of ctsat than the core; nothing was written
    CTSAT_BUSY,           // an earlier image is still waiting; nothing was written
    CTSAT_WAITING,        // written, and waiting for results to be taken from m_axis; call ctsat_wait
    CTSAT_REJECTED        // damaged, or it needs channels, words or a detector that the core lacks; nothing changed
} ctsat_outcome;

static inline uint32_t ctsat_mapped_read(void *base, uint32_t offset) {
    return ((volatile uint32_t *)base)[offset / 4];
}

static inline void ctsat_mapped_write(void *base, uint32_t offset, uint32_t word) {
    ((volatile uint32_t *)base)[offset / 4] = word;
}

// The bus of a core whose CTSAT_WINDOW_BYTES are mapped at `base`.
static inline ctsat_bus ctsat_mapped(void *base) {
    ctsat_bus bus = {ctsat_mapped_read, ctsat_mapped_write, base};
    return bus;
}

static inline uint32_t ctsat_poll_switch(const ctsat_bus *bus, uint32_t polls) {
    uint32_t state = bus->read(bus->context, CTSAT_READ_SWITCH);
    while ((state & CTSAT_SWITCH_WAITING) && polls-- > 1) state = bus->read(bus->context, CTSAT_READ_SWITCH);
    return state;
}

// What became of an image that has been written, after at most `polls` reads.
static inline ctsat_outcome ctsat_wait(const ctsat_bus *bus, const ctsat_image *image, uint32_t polls) {
    uint32_t state = ctsat_poll_switch(bus, polls);
    if (state & CTSAT_SWITCH_WAITING) return CTSAT_WAITING;
    if (state & CTSAT_SWITCH_REJECTED) return CTSAT_REJECTED;
    return bus->read(bus->context, CTSAT_READ_CHECKSUM) == image->checksum ? CTSAT_LOADED : CTSAT_REJECTED;
}

// Loads an image while samples flow, whole or not at all. It makes no access that the core answers with SLVERR.
static inline ctsat_outcome ctsat_load(const ctsat_bus *bus, const ctsat_image *image, uint32_t polls) {
    size_t at = 0;
    if (bus->read(bus->context, CTSAT_READ_VERSION) != image->version) return CTSAT_OTHER_VERSION;
    if (ctsat_poll_switch(bus, polls) & CTSAT_SWITCH_WAITING) return CTSAT_BUSY;
    while (image->words - at >= 2) {
        uint32_t offset = image->runs[at], count = image->runs[at + 1];
        at += 2;
        if (offset >= CTSAT_WINDOW_BYTES || count > (CTSAT_WINDOW_BYTES - offset) / 4 || count > image->words - at)
            return CTSAT_REJECTED;
        for (; count; count--, offset += 4) bus->write(bus->context, offset, image->runs[at++]);
    }
    return ctsat_wait(bus, image, polls);
}

#endif
