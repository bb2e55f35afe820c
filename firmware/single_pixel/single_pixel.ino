// Single-pixel camera on an Arduino Uno or Nano (ATmega328P, 16 MHz).
// Upload it as it is, close the serial monitor, then run: spc check --rig serial:PORT
//
//   A0   photodiode amplifier, slowed to 1 ms for a display
//        (A1 and A2: further channels, each with its own amplifier)
//   D2   trigger in, rising edge; 10 kohm to ground if nothing drives it
//   D3   trigger out, a 5 V pulse: a 3.3 V or 1.8 V input needs a level shifter
//   D10  display CS or LOAD      D11  display DIN      D13  display CLK
//   D9   SSD1306 D/C             D8   SSD1306 reset

#ifndef ARDUINO_ARCH_AVR
#error "This sketch needs an ATmega328P: an Uno R3 or a classic Nano, not an Uno R4 or Nano Every."
#endif

#include <SPI.h>
#include <util/atomic.h>

#include "spc_board.h"

// What is fitted. A rig file on the host can override these four without a new upload.
const uint8_t FITTED_DISPLAY = SPC_MAX7219;  // or SPC_SSD1306, or SPC_NO_DISPLAY
const uint8_t MODULES_ACROSS = 4, MODULES_DOWN = 4;
// How the modules are turned and chained: see docs/protocol.md. FC-16 strips need 6 with DIN on
// the left, and 8 with DIN on the right.
const uint8_t WIRING = 0;

// The pins from A0 up that a rig file may ask for with `channels`.
const uint8_t CHANNELS = 3;
static_assert(CHANNELS >= 1 && CHANNELS <= SPC_MAX_CHANNELS, "CHANNELS must be from 1 to 6");

// DEFAULT is the 5 V supply. INTERNAL is 1.1 V: quieter, and better for a weak signal.
const uint8_t ADC_REFERENCE = DEFAULT;
// Long chains on jumper wires corrupt at higher rates.
const uint32_t SPI_HZ = 2000000;
const unsigned PULSE_US = 20;

const uint8_t TRIGGER_IN = 2, TRIGGER_OUT = 3;
const uint8_t DISPLAY_RESET = 8, DISPLAY_DATA = 9, DISPLAY_SELECT = 10;

static volatile uint32_t edges, latest_edge_us;

static void count_edge() {
  latest_edge_us = micros();
  edges = edges + 1;
}

uint32_t board_triggers(uint32_t *latest_us) {
  uint32_t count = 0;
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
    count = edges;
    *latest_us = latest_edge_us;
  }
  return count;
}

void board_pulse() {
  digitalWrite(TRIGGER_OUT, HIGH);
  delayMicroseconds(PULSE_US);
  digitalWrite(TRIGGER_OUT, LOW);
}

uint32_t board_micros() { return micros(); }
int board_read() { return Serial.read(); }
void board_write(uint8_t byte) { Serial.write(byte); }

// analogRead in two halves. The Arduino core has already enabled the ADC at 125 kHz.
// The multiplexer moves only between conversions. The input is then tracked for 12 us before it
// is held, which is enough for a source of up to 10 kohm to displace the channel before.
void board_adc_start(uint8_t channel) {
  ADMUX = ADC_REFERENCE << REFS0 | channel;
  ADCSRA |= _BV(ADSC);
}

uint16_t board_adc_result() {
  loop_until_bit_is_clear(ADCSRA, ADSC);
  return ADC;
}

void board_display_reset() {
  digitalWrite(DISPLAY_RESET, LOW);
  delay(10);
  digitalWrite(DISPLAY_RESET, HIGH);
  delay(1);
}

void board_spi_begin(bool data) {
  digitalWrite(DISPLAY_DATA, data);
  digitalWrite(DISPLAY_SELECT, LOW);
}

// Each byte is shifted out while the core works out the next.
static bool shifting;

static void finish_shifting() {
  if (shifting) loop_until_bit_is_set(SPSR, SPIF);
  shifting = false;
}

void board_spi_write(uint8_t byte) {
  finish_shifting();
  SPDR = byte;
  shifting = true;
}

void board_spi_end() {
  finish_shifting();
  digitalWrite(DISPLAY_SELECT, HIGH);
}

void setup() {
  Serial.begin(SPC_BAUD);
  pinMode(TRIGGER_OUT, OUTPUT);
  pinMode(DISPLAY_DATA, OUTPUT);
  digitalWrite(DISPLAY_RESET, HIGH);
  pinMode(DISPLAY_RESET, OUTPUT);
  digitalWrite(DISPLAY_SELECT, HIGH);
  pinMode(DISPLAY_SELECT, OUTPUT);
  SPI.begin();
  SPI.beginTransaction(SPISettings(SPI_HZ, MSBFIRST, SPI_MODE0));  // nothing shares the bus
  attachInterrupt(digitalPinToInterrupt(TRIGGER_IN), count_edge, RISING);

  // The first conversion selects the reference, whose capacitor then needs time to settle.
  board_adc_start(0);
  board_adc_result();
  delay(10);

  spc_board board;
  board.adc_bits = 10;
  board.channels = CHANNELS;
  board.conversion_us = 104;
  board.receive_bytes = SERIAL_RX_BUFFER_SIZE - 1;
  board.display = FITTED_DISPLAY;
  board.modules_across = MODULES_ACROSS;
  board.modules_down = MODULES_DOWN;
  board.wiring = WIRING;
  spc_start(&board);
}

void loop() { spc_poll(); }
