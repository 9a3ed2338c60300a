/* A time, written across the top of a picture as black and white blocks that survive compression. */
#pragma once

#include <gst/video/video.h>
#include <string.h>

/* Blocks are placed by fractions of the picture, so that a scaled stream can be read too. */
#define STAMP_COLUMNS 40
#define STAMP_ROWS_PER_PICTURE 22
#define STAMP_BITS 64
#define STAMP_CHECK_BITS 16

/* CRC-16/CCITT. It does not start at zero, so a blank picture does not pass for the time 0. */
static inline guint64 stamp_check(guint64 time_us) {
  guint16 crc = 0xffff;
  for (int bit = STAMP_BITS - STAMP_CHECK_BITS - 1; bit >= 0; bit--) {
    gboolean carry = ((crc >> 15) ^ (time_us >> bit)) & 1;
    crc = (crc << 1) ^ (carry ? 0x1021 : 0);
  }
  return crc;
}

static inline GstVideoRectangle stamp_block(const GstVideoFrame *frame, int bit) {
  int width = GST_VIDEO_FRAME_WIDTH(frame), height = GST_VIDEO_FRAME_HEIGHT(frame);
  return (GstVideoRectangle){
      .x = bit % STAMP_COLUMNS * width / STAMP_COLUMNS,
      .y = bit / STAMP_COLUMNS * (height / STAMP_ROWS_PER_PICTURE),
      .w = width / STAMP_COLUMNS,
      .h = height / STAMP_ROWS_PER_PICTURE,
  };
}

static inline guint8 *stamp_luma(const GstVideoFrame *frame, int x, int y) {
  return GST_VIDEO_FRAME_COMP_DATA(frame, 0) + y * GST_VIDEO_FRAME_COMP_STRIDE(frame, 0) + x;
}

/* 48 bits of microseconds last for 8 years after the machine starts. */
static inline void stamp_paint(GstVideoFrame *frame, guint64 time_us) {
  guint64 code = time_us << STAMP_CHECK_BITS | stamp_check(time_us);
  for (int bit = 0; bit < STAMP_BITS; bit++) {
    GstVideoRectangle block = stamp_block(frame, bit);
    for (int y = block.y; y < block.y + block.h; y++) {
      memset(stamp_luma(frame, block.x, y), code >> bit & 1 ? 235 : 16, block.w);
    }
  }
}

/* Returns FALSE when the picture has no intact stamp. One that is `turned` has been rotated by 180 degrees. */
static inline gboolean stamp_read(const GstVideoFrame *frame, gboolean turned, guint64 *time_us) {
  guint64 code = 0;
  for (int bit = 0; bit < STAMP_BITS; bit++) {
    GstVideoRectangle block = stamp_block(frame, bit);
    int x = block.x + block.w / 2, y = block.y + block.h / 2;
    if (turned) {
      x = GST_VIDEO_FRAME_WIDTH(frame) - 1 - x;
      y = GST_VIDEO_FRAME_HEIGHT(frame) - 1 - y;
    }
    code |= (guint64)(*stamp_luma(frame, x, y) >= 128) << bit;
  }
  *time_us = code >> STAMP_CHECK_BITS;
  return code == (*time_us << STAMP_CHECK_BITS | stamp_check(*time_us));
}
