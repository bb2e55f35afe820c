/* As much of NI-DAQmx as the driver uses, with the card Dev1. The samples come from Python.
   `stub_wirings` has a bit for each that the card offers: 1 for RSE, 2 NRSE, 4 differential. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { NO_DEVICE = -200220, BAD_VALUE = -200077, NO_ROUTE = -89120, OVERWRITTEN = -200279,
       TIMED_OUT = -200284, WHILE_RUNNING = -200557, UNKNOWN_ATTRIBUTE = -200452 };
enum { RSE = 10083 };

typedef struct { int inputs, is_counter, is_running, is_endless; long taken; uint64_t buffer;
                 char names[256]; } Task;

double stub_rate, stub_volts, stub_tasks, stub_running, stub_counters;
int stub_wirings, stub_last_wiring;
static int is_clock_running;
static void (*on_start)(void);
static int (*on_read)(int inputs, long first, int count, void *into);

void stub_hook(void (*start)(void), int (*read)(int, long, int, void *)) {
    on_start = start;
    on_read = read;
}

static int text(const char *value, char *into, unsigned size) {
    if (!size) return strlen(value) + 1;
    snprintf(into, size, "%s", value);
    return 0;
}

static void add_name(Task *task, const char *name) {
    if (*task->names) strcat(task->names, ", ");
    strcat(task->names, name);
}

int DAQmxGetSystemInfoAttribute(int attribute, uint32_t *value, ...) { *value = 24; return 0; }
int DAQmxGetExtendedErrorInfo(char *into, unsigned size) { return text("Refused.\nMore", into, size); }
int DAQmxCreateTask(const char *name, Task **task) { *task = calloc(1, sizeof **task); stub_tasks++; return 0; }

int DAQmxStopTask(Task *task) {
    stub_running -= task->is_running;
    if (!task->is_counter) is_clock_running = 0;
    task->is_running = 0;
    return 0;
}

int DAQmxClearTask(Task *task) {
    DAQmxStopTask(task);
    stub_tasks--;
    stub_counters -= task->is_counter;
    free(task);
    return 0;
}

int DAQmxStartTask(Task *task) {
    /* A counter that starts after its clock is out of step with the inputs. */
    if (task->is_running || (task->is_counter && is_clock_running)) return WHILE_RUNNING;
    task->is_running = 1;
    task->taken = 0;
    stub_running++;
    if (!task->is_counter) { is_clock_running = 1; on_start(); }
    return 0;
}

int DAQmxCreateAIVoltageChan(Task *task, const char *name, const char *alias, int wiring,
                             double low, double high, int units, const char *scale) {
    int first, last, found = sscanf(name, "Dev1/ai%d:%d", &first, &last);
    double needed = fmax(-low, high);
    if (found < 1) return NO_DEVICE;
    if (needed > 10 || (wiring == RSE && !(stub_wirings & 1))) return BAD_VALUE;
    stub_last_wiring = wiring;
    if (!task->inputs) stub_volts = needed > 5 ? 10 : needed > 1 ? 5 : 1;
    task->inputs += found == 2 ? last - first + 1 : 1;
    add_name(task, name);
    return 0;
}

int DAQmxCreateCICountEdgesChan(Task *task, const char *name, const char *alias, int edge,
                                uint32_t initial, int direction) {
    if (strncmp(name, "Dev1/ctr", 8)) return NO_DEVICE;
    task->is_counter = 1;
    stub_counters++;
    add_name(task, name);
    return 0;
}

int DAQmxCfgSampClkTiming(Task *task, const char *clock, double rate, int edge, int mode,
                          uint64_t samples) {
    if (task->is_running) return WHILE_RUNNING;
    if (task->is_counter && strcmp(clock, "/Dev1/ai/SampleClock")) return NO_ROUTE;
    if (!task->is_counter && rate * task->inputs > 1e6 + 1) return BAD_VALUE;
    if (!task->is_counter) stub_rate = 1e8 / round(1e8 / rate); /* whole ticks of 100 MHz */
    task->is_endless = mode == 10123;
    task->buffer = samples;
    return 0;
}

static int take(Task *task, int count, void *into, int *taken) {
    if (!task->is_running || !task->is_endless || !is_clock_running) return TIMED_OUT;
    if ((uint64_t)count > task->buffer) return OVERWRITTEN;
    task->taken += *taken = count;
    return on_read(task->inputs, task->taken - count, count, into);
}

int DAQmxReadAnalogF64(Task *task, int count, double timeout, int fill, double *into, unsigned size,
                       int *taken, void *reserved) {
    return fill || timeout * stub_rate < count ? TIMED_OUT : take(task, count, into, taken);
}

int DAQmxReadCounterU32Ex(Task *task, int count, double timeout, int fill, uint32_t *into,
                          unsigned size, int *taken, void *reserved) {
    return take(task, count, into, taken);
}

int DAQmxGetTaskAttribute(Task *task, int attribute, void *value, unsigned size) {
    if (attribute == 0x1276) return text("task", value, size);
    if (attribute == 0x1273) return text(task->names, value, size);
    if (attribute != 0x2181) return UNKNOWN_ATTRIBUTE;
    *(uint32_t *)value = task->inputs + task->is_counter;
    return 0;
}

int DAQmxGetReadAttribute(Task *task, int attribute, uint32_t *value) {
    return attribute == 0x217B ? DAQmxGetTaskAttribute(task, 0x2181, value, 0) : UNKNOWN_ATTRIBUTE;
}

int DAQmxGetTimingAttribute(Task *task, int attribute, double *value) {
    if (attribute != 0x1344 && attribute != 0x22C8) return UNKNOWN_ATTRIBUTE;
    *value = attribute == 0x1344 ? stub_rate : 1e6 / task->inputs;
    return 0;
}

int DAQmxGetChanAttribute(Task *task, const char *name, int attribute, double *value) {
    if (attribute != 0x17DD && attribute != 0x17DE) return UNKNOWN_ATTRIBUTE;
    *value = attribute == 0x17DD ? stub_volts : -stub_volts;
    return 0;
}

int DAQmxGetPhysicalChanAttribute(const char *name, int attribute, int32_t *value) {
    if (strncmp(name, "Dev1/ai", 7) || strpbrk(name, ":,")) return NO_DEVICE;
    *value = stub_wirings;
    return attribute == 0x2342 ? 0 : UNKNOWN_ATTRIBUTE;
}

int DAQmxSetChanAttribute(Task *task, const char *name, int attribute, const char *value) {
    if (attribute != 0x18C7) return UNKNOWN_ATTRIBUTE;
    return strncmp(value, "/Dev1/PFI", 9) ? NO_ROUTE : 0;
}
