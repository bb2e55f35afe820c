/* Stands in for Vialux's library under the real ALP4lib. The stub_ names are for the tests. */
#include <stdlib.h>
#include <string.h>

enum { OK = 0, NOT_ONLINE = 1001, NOT_IDLE, NOT_AVAILABLE, NOT_READY, PARM_INVALID,
       MEMORY_FULL = 1007, SEQ_IN_USE };
enum { MEMORY = 1000, MIN_LIT_US = 10, MIN_DARK_US = 44 };

long stub_width, stub_height, stub_error, stub_open, stub_running, stub_lit_us, stub_picture_us;
void (*stub_on_start)(int endless);

/* One sequence at a time, so that one left unfreed shows at once. */
static unsigned char *data, *written;
static long id, frames, packed, uninterrupted, slave, rising, position, endless;

#define CHECK(condition, code) do { if (!(condition)) return code; } while (0)
#define DEVICE CHECK(!stub_error, stub_error); CHECK(stub_open && device == 7, NOT_AVAILABLE)
#define SEQUENCE DEVICE; CHECK(data && sequence == id, PARM_INVALID)

static long row_bytes(void) {
    if (!packed) return stub_width;
    return stub_width == 1400 ? 176 : stub_width == 1920 ? 256 : stub_width / 8;
}

static void release(void) { free(data); free(written); data = written = NULL; }

int AlpDevAlloc(long number, int flags, unsigned long *device) {
    CHECK(!stub_error, stub_error);
    CHECK(!stub_open, NOT_READY);
    stub_open = 1; slave = rising = 0; *device = 7;
    return OK;
}

int AlpDevInquire(long device, int type, long *value) {
    DEVICE;
    switch (type) {
    case 2003: *value = MEMORY - (data ? frames : 0); return OK;
    case 2021: *value = 4; return OK;
    case 2057: *value = stub_height; return OK;
    case 2058: *value = stub_width; return OK;
    }
    return PARM_INVALID;
}

int AlpDevControl(long device, int type, long value) {
    DEVICE;
    if (type == 2005 && (value == 2008 || value == 2009)) { rising = value == 2009; return OK; }
    return type == 2004 && (value == 2006 || value == 2007) ? OK : PARM_INVALID;
}

int AlpDevHalt(long device) { DEVICE; stub_running = 0; return OK; }

int AlpDevFree(long device) {
    DEVICE;
    CHECK(!stub_running, NOT_IDLE);
    release(); stub_open = 0;
    return OK;
}

int AlpSeqAlloc(long device, long depth, long count, long *sequence) {
    DEVICE;
    CHECK(depth == 1 && count >= 1, PARM_INVALID);
    CHECK(!data && count <= MEMORY, MEMORY_FULL);
    data = calloc(count, stub_width * stub_height);
    written = calloc(count, 1);
    frames = count; packed = uninterrupted = 0; *sequence = ++id;
    stub_picture_us = 33334; stub_lit_us = stub_picture_us - MIN_DARK_US;
    return OK;
}

int AlpSeqFree(long device, long sequence) {
    SEQUENCE;
    CHECK(!stub_running, SEQ_IN_USE);
    release();
    return OK;
}

int AlpSeqControl(long device, long sequence, int type, long value) {
    SEQUENCE;
    CHECK(!stub_running, SEQ_IN_USE);
    if (type == 2110 && (value == 0 || value == 2)) packed = value == 2;
    else if (type == 2104 && (value == 2105 || value == 2106)) uninterrupted = value == 2106;
    else return PARM_INVALID;
    return OK;
}

int AlpSeqInquire(long device, long sequence, int type, long *value) {
    SEQUENCE;
    CHECK(type == 2211 || type == 2212, PARM_INVALID);
    *value = MIN_LIT_US + (type == 2211 && !uninterrupted ? MIN_DARK_US : 0);
    return OK;
}

int AlpSeqTiming(long device, long sequence, long lit, long picture, long delay, long pulse,
                 long trigger_delay) {
    SEQUENCE;
    long dark = uninterrupted ? 0 : MIN_DARK_US;
    if (!picture) picture = lit ? lit + dark : 33334;
    if (!lit || uninterrupted) lit = picture - dark;
    CHECK(lit >= MIN_LIT_US && picture >= lit + dark && picture <= 10000000, PARM_INVALID);
    stub_lit_us = lit; stub_picture_us = picture;
    return OK;
}

int AlpSeqPut(long device, long sequence, long first, long count, const unsigned char *source) {
    SEQUENCE;
    CHECK(!stub_running, SEQ_IN_USE);
    if (!count) count = frames;
    CHECK(first >= 0 && count > 0 && first + count <= frames, PARM_INVALID);
    long size = row_bytes() * stub_height;
    memcpy(data + first * size, source, count * size);
    memset(written + first, 1, count);
    return OK;
}

int AlpProjControl(long device, int type, long value) {
    DEVICE;
    CHECK(!stub_running, NOT_IDLE);
    CHECK(type == 2300 && (value == 2301 || value == 2302), PARM_INVALID);
    slave = value == 2302;
    return OK;
}

static int start(long device, long sequence, int forever) {
    SEQUENCE;
    CHECK(!stub_running, NOT_IDLE);
    CHECK(!memchr(written, 0, frames), PARM_INVALID);
    stub_running = 1; position = 0; endless = forever;
    stub_on_start(forever);
    return OK;
}

int AlpProjStart(long device, long sequence) { return start(device, sequence, 0); }
int AlpProjStartCont(long device, long sequence) { return start(device, sequence, 1); }

/* If a frame is due on a rising trigger edge, or on the clock, write its mirrors and return 1. */
int stub_advance(int by_trigger, unsigned char *mirrors) {
    if (!stub_running || by_trigger != slave || (slave && !rising)) return 0;
    long stride = row_bytes(), width = stub_width, skip = packed && width == 1400;
    const unsigned char *row = data + position++ % frames * stride * stub_height + skip;
    for (long y = 0; y < stub_height; y++, row += stride, mirrors += width) {
        if (y && !memcmp(row, row - stride, stride - skip)) memcpy(mirrors, mirrors - width, width);
        else for (long x = 0; x < width; x++)
            mirrors[x] = packed ? row[x / 8] >> (7 - x % 8) & 1 : row[x] >> 7;
    }
    if (!endless && position == frames) stub_running = 0;
    return 1;
}
