/* Requests and runs, as docs/protocol.md specifies them. */
#include <string.h>

#include "spc_board.h"
#include "spc_display.h"
#include "spc_link.h"
#include "spc_taper.h"

enum { VERSION = 1, ALL_MODES = 15, ALL_DISPLAYS = 3 };
enum { HELLO = 1, QUERY, CONFIGURE, STOP, READ, LEAD, FOLLOW, MASK };
enum { INFO = 0x81, STATUS, READINGS };
enum { ACCEPTED, REPEATED, NEEDS_CONFIGURE, BAD_VALUE, UNKNOWN, BUSY, WRONG_VERSION, JUST_RESET };
enum { UNCONFIGURED, COMPLETE, RUNNING, STOPPED, OVERRUN, MISTIMED, NOT_STEPPED };
enum { CONFIGURE_BYTES = 18, READINGS_PER_PACKET = 32 };

#define MAX_SAMPLES 0x3FFFU
#define SAW_ZERO 0x4000U
#define SAW_FULL_SCALE 0x8000U
#define SEQUENCE_WINDOW 65535UL

#define MAX_SETTLE_US 10000000UL
#define MAX_AVERAGE_US 1000000UL
#define MAX_PERIOD_US 60000000UL
#define MAX_LATE_US 200UL
#define MAX_STEP_JITTER_US 100L
#define PACKET_OPEN_US 50000UL
#define DARK_AFTER_US 1000000UL

static spc_board board;
static uint32_t last_sequence;

static struct {
    uint32_t settle_us, average_us;
    uint8_t channels;
} settings;

static struct {
    uint8_t type, state;
    bool verify;
    bool held_up; /* by answering another request */
    uint32_t sequence, count, taken;
    uint32_t shortest_us, longest_us; /* from one frame's start to the next */
    uint32_t triggers_before;
    int32_t unlit_us; /* of the last frame's averaging, before the modulator's edge came */
    const uint8_t *mask;
} run;

static struct {
    bool begun;
    uint32_t frame_us, window_us; /* when the frame and the averaging started */
    uint32_t sums[SPC_MAX_CHANNELS];
    uint16_t samples, flags;
    uint16_t weight; /* of a MASK's samples so far */
} reading;

static uint8_t readings_in_packet;
static uint32_t packet_opened_us;
static bool display_lit;
static uint32_t run_ended_us;

/* Differences of times stay right when the clock wraps. */
static uint32_t since(uint32_t then_us)
{
    return board_micros() - then_us;
}

static uint32_t remaining(uint32_t start_us, uint32_t duration_us)
{
    uint32_t elapsed = since(start_us);
    return elapsed < duration_us ? duration_us - elapsed : 0;
}

static uint32_t triggers_in_run(void)
{
    uint32_t latest_us;
    return board_triggers(&latest_us) - run.triggers_before;
}

/* Answers */

static void close_packet(void)
{
    link_close();
    readings_in_packet = 0;
}

static void send_info(uint32_t sequence)
{
    link_open(INFO, sequence);
    link_put8(VERSION);
    link_put8(run.state != UNCONFIGURED);
    link_put8(ALL_MODES);
    link_put8(ALL_DISPLAYS);
    link_put8(board.adc_bits);
    link_put8(board.channels);
    link_put16(board.conversion_us);
    link_put16(SPC_MASK_BYTES);
    link_put16(board.receive_bytes);
    link_put8(board.display);
    link_put8(board.modules_across);
    link_put8(board.modules_down);
    link_put8(board.wiring);
    close_packet();
}

static void send_status(uint32_t sequence, uint8_t code)
{
    link_open(STATUS, sequence);
    link_put8(code);
    link_put8(run.state);
    link_put32(run.sequence);
    link_put32(run.taken);
    link_put32(triggers_in_run());
    close_packet();
}

static void send_reading(void)
{
    if (!readings_in_packet) {
        link_open(READINGS, run.sequence);
        link_put32(run.taken);
        packet_opened_us = board_micros();
    }
    for (uint8_t channel = 0; channel < settings.channels; channel++) {
        link_put32(reading.sums[channel]);
    }
    link_put16(reading.samples | reading.flags);
    if (++readings_in_packet == READINGS_PER_PACKET) close_packet();
}

/* Runs */

static bool is_triggered(uint8_t type)
{
    return type == LEAD || type == FOLLOW;
}

static void reset_run(const spc_request *request, uint8_t state)
{
    uint32_t latest_us;
    memset(&run, 0, sizeof run);
    run.type = request->type;
    run.sequence = request->sequence;
    run.state = state;
    run.triggers_before = board_triggers(&latest_us);
    reading.begun = false;
}

static void end_run(uint8_t state)
{
    run.state = state;
    run_ended_us = board_micros();
    close_packet();
    if (is_triggered(run.type)) send_status(run.sequence, ACCEPTED);
}

static void darken(void)
{
    if (display_lit) display_dark();
    display_lit = false;
}

static void begin_reading(uint32_t frame_us)
{
    memset(&reading, 0, sizeof reading);
    reading.begun = true;
    reading.frame_us = frame_us;
}

/* This and the two steps below return how long there is nothing to do, as spc_poll does. */
static uint32_t await_trigger(void)
{
    uint32_t edge_us;
    uint32_t edges = board_triggers(&edge_us) - run.triggers_before;
    uint32_t gap_us = edge_us - reading.frame_us;
    if (edges == run.taken) return SPC_NO_DEADLINE;
    if (edges != run.taken + 1) end_run(OVERRUN);
    else if (run.taken && (gap_us < run.shortest_us || gap_us > run.longest_us)) end_run(MISTIMED);
    else begin_reading(edge_us);
    return 0;
}

static uint32_t next_frame(void)
{
    if (run.type == FOLLOW) return await_trigger();
    if (run.type == LEAD) {
        uint32_t wait_us = run.taken ? remaining(reading.frame_us, run.shortest_us) : 0;
        if (wait_us) return wait_us;
        if (run.verify && triggers_in_run() != run.taken) { /* It has stepped by itself. */
            end_run(NOT_STEPPED);
            return 0;
        }
        board_pulse();
    } else if (run.type == MASK) {
        if (!run.taken) display_revive();
        display_show(run.mask, run.taken == 1);
        display_lit = true;
    }
    begin_reading(board_micros());
    return 0;
}

static uint16_t next_weight(void)
{
    uint16_t before = reading.weight;
    reading.weight = taper_until(since(reading.window_us) + board.conversion_us);
    if (reading.samples == MAX_SAMPLES - 1) reading.weight = TAPER_WHOLE;
    return (uint16_t)(reading.weight - before);
}

static void sample(void)
{
    uint16_t full_scale = (uint16_t)(0xFFFFU >> (16 - board.adc_bits)), weight = 0;
    bool tapered = run.type == MASK;
    for (uint8_t channel = 0; channel < settings.channels; channel++) {
        board_adc_start(channel);
        /* Both during the conversion, so that they do not space the samples unevenly. */
        if (tapered && !channel) weight = next_weight();
        link_receive();
        uint16_t code = board_adc_result();
        reading.sums[channel] += tapered ? (uint32_t)code * weight : code;
        if (code == 0) reading.flags |= SAW_ZERO;
        if (code >= full_scale) reading.flags |= SAW_FULL_SCALE;
    }
    reading.samples++;
}

/* A stray pulse can stand in for a lost one. The count is then right, but the frame is late. */
static bool stepped_out_of_time(void)
{
    uint32_t edge_us;
    board_triggers(&edge_us);
    int32_t unlit_us = (int32_t)(edge_us - reading.frame_us - settings.settle_us);
    if (unlit_us < 0) unlit_us = 0;
    int32_t change_us = run.taken ? unlit_us - run.unlit_us : 0;
    run.unlit_us = unlit_us;
    return change_us > MAX_STEP_JITTER_US || change_us < -MAX_STEP_JITTER_US;
}

static void finish_reading(void)
{
    reading.begun = false;
    if ((run.type == FOLLOW || run.verify) && triggers_in_run() != run.taken + 1) {
        end_run(run.type == FOLLOW ? OVERRUN : NOT_STEPPED);
        return;
    }
    if (run.verify && stepped_out_of_time()) {
        end_run(NOT_STEPPED);
        return;
    }
    for (uint8_t channel = 0; run.type == MASK && channel < settings.channels; channel++) {
        reading.sums[channel] = taper_plain_sum(reading.sums[channel], reading.samples);
    }
    send_reading();
    if (++run.taken == run.count) end_run(COMPLETE);
}

static uint32_t continue_reading(void)
{
    if (!reading.samples) {
        uint32_t wait_us = remaining(reading.frame_us, settings.settle_us);
        if (wait_us) return wait_us;
        /* A triggered frame goes away on the modulator's own time, so lateness shortens the
         * averaging. Any other frame waits for us. */
        bool fleeting = is_triggered(run.type);
        reading.window_us = fleeting ? reading.frame_us + settings.settle_us : board_micros();
        uint32_t grace_us = run.held_up ? board.conversion_us : MAX_LATE_US;
        if (fleeting && since(reading.window_us) > settings.average_us + grace_us) {
            end_run(OVERRUN);
            return 0;
        }
    } else if (is_triggered(run.type) && since(reading.window_us) >= settings.average_us) {
        finish_reading(); /* Answering a request has held us up, and the frame may be gone. */
        return 0;
    }
    sample();
    bool over = run.type == MASK ? reading.weight == TAPER_WHOLE
                                 : since(reading.window_us) >= settings.average_us;
    if (over || reading.samples == MAX_SAMPLES) finish_reading();
    return 0;
}

/* Requests. Each returns its code, and changes nothing unless that is ACCEPTED. */

static uint8_t configure(const spc_request *request)
{
    const uint8_t *p = request->payload;
    if (run.state != UNCONFIGURED && last_sequence - request->sequence <= SEQUENCE_WINDOW) {
        return REPEATED;
    }
    if (request->length && p[0] != VERSION) return WRONG_VERSION;
    if (request->length != CONFIGURE_BYTES) return BAD_VALUE;
    uint32_t settle_us = link_get32(p + 1), average_us = link_get32(p + 5);
    uint8_t channels = p[9];
    spc_display display = {p[10], p[11], p[12], p[13], p[14], p[15], p[16], p[17]};
    if (settle_us > MAX_SETTLE_US || average_us > MAX_AVERAGE_US) return BAD_VALUE;
    if (!channels || channels > board.channels || !display_valid(&display)) return BAD_VALUE;

    settings.settle_us = settle_us;
    settings.average_us = average_us;
    settings.channels = channels;
    taper_start(average_us);
    darken();
    display_start(&display);
    reset_run(request, COMPLETE);
    return ACCEPTED;
}

static uint8_t stop(const spc_request *request)
{
    if (request->length) return BAD_VALUE;
    if (run.state == RUNNING) run.state = STOPPED;
    darken();
    return ACCEPTED;
}

static uint8_t start_mask(const spc_request *request)
{
    uint16_t bytes = display_mask_bytes();
    if (!bytes || request->length != 1 + bytes || request->payload[0] > 1) return BAD_VALUE;
    reset_run(request, RUNNING);
    run.count = request->payload[0] ? 2 : 1;
    run.mask = request->payload + 1;
    link_keep();
    return ACCEPTED;
}

static uint8_t start_counted(const spc_request *request)
{
    const uint8_t *p = request->payload;
    uint8_t type = request->type;
    if (request->length != (type == READ ? 4 : type == LEAD ? 9 : 12)) return BAD_VALUE;
    uint32_t count = link_get32(p);
    uint32_t shortest_us = type == READ ? 0 : link_get32(p + 4);
    uint32_t longest_us = type == FOLLOW ? link_get32(p + 8) : 0;
    uint8_t verify = type == LEAD ? p[8] : 0;
    if (!count || verify > 1 || shortest_us > MAX_PERIOD_US || longest_us > MAX_PERIOD_US) {
        return BAD_VALUE;
    }
    darken(); /* only a stream of masks keeps the display lit */
    reset_run(request, RUNNING);
    run.count = count;
    run.shortest_us = shortest_us;
    run.longest_us = longest_us ? longest_us : UINT32_MAX;
    run.verify = verify;
    return ACCEPTED;
}

static uint8_t carry_out(const spc_request *request)
{
    if (request->type < CONFIGURE || request->type > MASK) return UNKNOWN;
    if (request->type == CONFIGURE) return configure(request);
    if (run.state == UNCONFIGURED) return NEEDS_CONFIGURE;
    if (request->sequence - last_sequence - 1 >= SEQUENCE_WINDOW) return REPEATED;
    if (request->type == STOP) return stop(request);
    if (run.state == RUNNING) return BUSY;
    return request->type == MASK ? start_mask(request) : start_counted(request);
}

static void answer(const spc_request *request)
{
    if (request->type == HELLO) {
        send_info(request->sequence);
    } else if (request->type == QUERY) {
        send_status(request->sequence, request->length ? BAD_VALUE : ACCEPTED);
    } else {
        uint8_t code = carry_out(request);
        if (code == ACCEPTED) last_sequence = request->sequence;
        bool readings_answer = code == ACCEPTED && (request->type == READ || request->type == MASK);
        if (!readings_answer) send_status(request->sequence, code);
    }
}

/* Returns whether anything came in. */
static bool serve(void)
{
    spc_request request;
    bool received = link_receive();
    if (!link_peek(&request)) return received;
    if (request.type == MASK && run.type == MASK && run.state == RUNNING) return received;
    answer(&request);
    link_release();
    return true;
}

void spc_start(const spc_board *description)
{
    const spc_request none = {0, 0, NULL, 0};
    board = *description;
    display_lit = false;
    link_start();
    reset_run(&none, UNCONFIGURED);

    /* A display keeps its picture through the board's reset. */
    spc_display fitted = {board.display, 1, 1, 1, 0, board.modules_across, board.modules_down, 0};
    if (display_valid(&fitted)) display_start(&fitted);
    send_status(0, JUST_RESET);
}

uint32_t spc_poll(void)
{
    uint32_t running = run.sequence;
    bool served = serve();
    if (served && run.sequence == running) run.held_up = true;
    uint32_t wait_us = SPC_NO_DEADLINE;
    if (run.state == RUNNING) {
        wait_us = reading.begun ? continue_reading() : next_frame();
    } else if (display_lit) {
        wait_us = remaining(run_ended_us, DARK_AFTER_US);
        if (!wait_us) darken();
    }
    if (readings_in_packet && run.type != MASK) {
        uint32_t open_us = remaining(packet_opened_us, PACKET_OPEN_US);
        if (!open_us) close_packet();
        if (open_us < wait_us) wait_us = open_us;
    }
    return served ? 0 : wait_us;
}
